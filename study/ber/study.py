"""``study ber``: error rates against Eb/N0, beside exact theory."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from ...model.errors import InputError, as_written
from ...model.lab import Lab
from ...model.link import MODES
from ...model.link.pam import SYMBOL_BITS
from ...model.signatures import FAMILIES, LENGTHS
from ..engines import ENGINES, Hardware, swept_cores
from ..growth import Options
from ..session import SEEDS, Progress, Session, command_for, open_session
from ..store import Row, Study
from ..sweep import (
    CORE_OPTIONS,
    OUTPUT_OPTIONS,
    Axes,
    Point,
    Swept,
    check_full_widths,
    core_axes,
    count,
    grid,
    names,
    numbers,
    point_key,
    whole_numbers,
)
from ..workers import Result
from .counting import CountingTask, Counts, Tally
from .crosstalk import CrosstalkTask, crosstalk_figures, user_figures
from .lab import Watch, check_lab, find_lab, held_options, run_lab
from .report import COMPARED, ber_page, ber_summary
from .theory import group_rates
from .trials import LINK_OPTIONS, check_length, default_senders, link_of

EBN0_DB = (-100, 200)
SENDERS = range(2, 1 << 14)

_ARITHMETIC = [name for name in CORE_OPTIONS if name not in LINK_OPTIONS]


@cache
def _refusal(*link: Any) -> str | None:
    try:
        link_of(dict(zip(LINK_OPTIONS, link, strict=True)))
    except InputError as error:
        return as_written(error)
    return None


def _link_refusal(point: Point) -> str | None:
    """Why there is no link at ``point``, if there is none."""
    return _refusal(*(point[name] for name in LINK_OPTIONS))


def _families(options: Options) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*options["signatures"], *COMPARED]))


def _points(axes: Axes, hardware: Hardware) -> list[Point]:
    def settle(point: Point) -> Point:
        check_length(point["n"], point["mode"], in_codes=point["engine"] != "float")
        if point["mode"] != "token":
            point["senders"] = len(point["users"])
        elif not point["senders"]:
            point["senders"] = default_senders(point["n"], point["users"], _families(axes))
        if "skew" in point:
            point["late_user"] = late = point["late_user"] or int(point["users"][0])
            if str(late) not in point["users"]:
                raise InputError(f"`--late-user {late}` is not one of the users {point['users']}")
            if abs(point["skew"]) > point["n"]:
                raise InputError(
                    f"`--skew` takes up to one frame, {point['n']} chips, not {point['skew']:g}: "
                    "lower it, or raise `--n`"
                )
        ideal = point["engine"] == "float"
        point = point | dict.fromkeys(_ARITHMETIC) if ideal else hardware.with_core(point)
        if cause := _link_refusal(point):
            raise InputError(cause)
        return point

    return grid(axes, settle)


def _restate(old: Options, new: Options) -> Options:
    """Give ``old`` its default's value for each option that only ``new`` sets, to compare them."""
    old = dict(old)
    if old["senders"] is None and new["senders"] is not None:
        links = [(n, users) for n in old["n"] for users in old["users"] if "token" in old["mode"]]
        old["senders"] = sorted({default_senders(*link, _families(old)) for link in links})
    if old.get("late_user") is None and new["late_user"] is not None:
        late = {int(users[0]) for users in old["users"] if old.get("skew")}
        old["late_user"] = sorted(late)
    if old.get("skew") is None and new["skew"] is not None:
        old["skew"] = [0.0]
    return old


def _without(point: Point, *options: str) -> Point:
    return {name: value for name, value in point.items() if name not in options}


def _on_time_if_zero(point: Point) -> Point:
    """Drop a skew of 0 from ``point``, so that it reuses the count of a study with no --skew."""
    return point if point.get("skew") else _without(point, "skew", "late_user")


def _distinct(points: Sequence[Point]) -> dict[str, Point]:
    return {point_key(point): point for point in points}


def _rate(bits: Tally, theory: float) -> Row:
    row = {"ber": bits.errors / bits.trials, "bits_sent": bits.trials, "errors": bits.errors}
    low, high = bits.interval()
    return row | {"theory": theory, "ber_low": low, "ber_high": high}


def _row(point: Point, result: Result) -> Row:
    counts, (theory, identity_theory) = Counts.of(result), result["theory"]
    row = (
        _without(point, *OUTPUT_OPTIONS) | _rate(counts.bits, theory) | {"clipped": counts.clipped}
    )
    if point["mode"] == "token":
        senders = counts.identities
        row |= {"identity_error_rate": senders.errors / senders.trials}
        row |= {"symbols_sent": senders.trials, "identity_errors": senders.errors}
        row["identity_theory"] = identity_theory
        row["identity_low"], row["identity_high"] = senders.interval()
    return row


def _user_rows(point: Point, result: Result) -> list[Row]:
    """A row for each user, if they were counted apart. A tiny --max-bits may not reach one."""
    if not (tallies := Counts.of(result).users):
        return []
    rates = group_rates(link_of(point), point["ebn0_db"])
    options = _without(point, *OUTPUT_OPTIONS)
    return [
        options | {"user": int(user)} | (_rate(bits, theory) if bits.trials else {})
        for user, bits, (theory, _) in zip(point["users"], tallies, rates, strict=True)
    ]


def _tables(
    session: Session, task: CountingTask, points: list[Point], lab: Lab | None, watch: Watch | None
) -> dict[str, list[Row]]:
    """Run the points. In token mode, each also runs with the families that are compared."""
    on_lab = _distinct([point for point in points if lab and point["engine"] == "board"])
    tokens = [p for p in points if p["mode"] == "token" and point_key(p) not in on_lab]
    others = [point | {"signatures": family} for point in tokens for family in COMPARED]
    everything = _distinct([*points, *(point for point in others if not _link_refusal(point))])
    jobs = _distinct([_on_time_if_zero(p) for key, p in everything.items() if key not in on_lab])
    where = "this process" if task.hardware.port and not lab else "anywhere"
    results = session.run("counting errors", task, [*jobs.values()], where, task.judge)
    counted = dict(zip(jobs, results, strict=True))
    if lab is not None:
        results = run_lab(session, lab, task, [*on_lab.values()], watch)
        counted |= dict(zip(on_lab, results, strict=True))
    links = _distinct([_without(point, "ebn0_db") for point in points if "skew" in point])
    crosstalk = CrosstalkTask(task.seed, task.hardware)
    results = session.run("measuring crosstalk", crosstalk, [*links.values()], where)
    leaks = dict(zip(links, results, strict=True))

    def result_of(point: Point) -> Result:
        return counted[point_key(_on_time_if_zero(point))]

    found = {key: _row(point, result_of(point)) for key, point in everything.items()}
    rows, users = [], []
    for point in points:
        row, each = dict(found[point_key(point)]), _user_rows(point, result_of(point))
        for family in COMPARED if point["mode"] == "token" else ():
            beside = found.get(point_key(point | {"signatures": family}), {})
            row[f"identity_error_rate_{family}"] = beside.get("identity_error_rate")
        if lab is not None:
            row["cycles"] = result_of(point).get("cycles")
        if leak := leaks.get(point_key(_without(point, "ebn0_db"))):
            row |= crosstalk_figures(point, leak)
            each = [a | b for a, b in zip(each, user_figures(point, leak), strict=False)]
        rows.append(row)
        users += each
    identities = [row for row in found.values() if row["mode"] == "token"]
    return {"results": rows, "identities": identities, "users": users}


def ber_study(
    output: Path | str | None = None,
    *,
    ebn0_db: Swept = "0:14:2",
    n: Swept | None = None,
    symbol_bits: Swept | None = 2,
    mode: Swept | None = "single",
    senders: Swept | None = None,
    signatures: Swept = "orthonormal",
    skew: Swept | None = None,
    late_user: Swept | None = None,
    users: Swept | None = None,
    bits: Swept | None = None,
    guard_bits: Swept | None = None,
    twiddle_bits: Swept | None = None,
    rounding: Swept | None = None,
    arch: Swept | None = None,
    output_bits: Swept | None = None,
    output_fraction_bits: Swept | None = None,
    real: bool = False,
    engine: Swept = "fixed",
    port: str | None = None,
    lanes: int = 1,
    min_errors: int = 1000,
    max_bits: int = 1_000_000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    watch: Watch | None = None,
    command: str | None = None,
) -> Study:
    """Count errors over a noisy link, and write the study into the folder ``output``, if given.

    The arguments are the flags of ``eigenrac study ber``, and ``None`` is a flag's default, or what
    the board holds. So ``mode=None, symbol_bits=None`` takes a lab's own link. The link takes the
    decoder's output at full width, so ``output_bits`` and ``output_fraction_bits`` are refused.

    In token mode the table ``identities`` has a row for each point with each family of signatures.
    With a skew or on a lab, the table ``users`` has a row for each user.
    While a lab counts, ``watch(ebn0_db, bits, errors, share_done)`` is called a few times a second.
    """
    outputs = core_axes(n=16, output_bits=output_bits, output_fraction_bits=output_fraction_bits)
    check_full_widths(outputs, "the link")
    engines = names("engine", engine, ENGINES)
    hardware = Hardware.of(engines, port, lanes, real=real)
    cores = {"n": n, "users": users, "bits": bits, "guard_bits": guard_bits}
    cores |= {"twiddle_bits": twiddle_bits, "rounding": rounding, "arch": arch, "real": real}
    lab = None if port is None else find_lab(port)
    chosen: dict[str, Any] = held_options(lab) if lab else {"mode": "single", "symbol_bits": 2}
    for name, value in (cores | {"mode": mode, "symbol_bits": symbol_bits}).items():
        if value is not None:
            chosen[name] = value
    axes = core_axes(**chosen) if lab else swept_cores(cores, 16, hardware)
    axes |= {"engine": engines, "mode": names("mode", chosen["mode"], MODES)}
    axes["symbol_bits"] = whole_numbers("symbol_bits", chosen["symbol_bits"], SYMBOL_BITS)
    axes["senders"] = [0] if senders is None else whole_numbers("senders", senders, SENDERS)
    axes["signatures"] = names("signatures", signatures, FAMILIES)
    if skew is not None:
        axes["skew"] = numbers("skew", skew, -LENGTHS[-1], LENGTHS[-1])
        axes["late_user"] = (
            [0] if late_user is None else whole_numbers("late_user", late_user, range(1, 5))
        )
    elif late_user is not None:
        raise InputError("`--late-user` says who is late: give `--skew` too")
    axes["ebn0_db"] = numbers("ebn0_db", ebn0_db, *EBN0_DB)
    if senders is not None and "token" not in axes["mode"]:
        raise InputError("`--senders` counts those who share the tokens: add `--mode token`")
    task = CountingTask(
        seed=count("seed", seed, SEEDS),
        min_errors=count("min_errors", min_errors, range(1, 10**15 + 1)),
        max_bits=count("max_bits", max_bits, range(axes["symbol_bits"][-1], 10**15 + 1)),
        hardware=hardware,
    )
    if lab is not None:
        check_lab(lab, axes, str(port))
        axes["senders"] = [lab.link.senders]
    points = _points(axes, hardware)

    options: dict[str, Any] = dict(axes)
    for name, given in (("senders", senders), ("skew", skew), ("late_user", late_user)):
        options[name] = None if given is None else axes[name]
    options |= {"min_errors": task.min_errors, "max_bits": task.max_bits, "seed": task.seed}
    command = command or command_for("ber", options | hardware.options(), output)
    with open_session(
        "ber",
        options,
        output,
        workers,
        scheduler,
        progress,
        command,
        partial(_restate, new=options),
    ) as session:
        tables = _tables(session, task, points, lab, watch)
        rows = tables.pop("results")
        return session.finish(rows, tables, ber_summary(rows), ber_page)
