"""``study wordlength``: the cheapest core that meets a requirement."""

import math
import operator
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ...model.accuracy.error_paths import BLOCKS
from ...model.config import BITS, CASES, GUARD_BITS, TWIDDLE_BITS, Config, one_of
from ...model.errors import EigenracWarning, InputError
from ...model.link import MODES
from ...model.link.pam import SYMBOL_BITS
from ...model.targets import TARGETS
from ..accuracy.recording import file_options, open_recording, with_more_of
from ..accuracy.shaping import BACK_OFF_DB, is_shaped, window_names
from ..accuracy.task import FRAMES, default_frames
from ..ber.study import EBN0_DB
from ..ber.theory import ebn0_for
from ..ber.trials import check_length, default_senders, link_of
from ..growth import Options, Reuse, Saved
from ..session import SEEDS, Progress, Session, command_for, open_session
from ..store import Row, Study
from ..sweep import (
    CORE_OPTIONS,
    DEFAULTS,
    OUTPUT_OPTIONS,
    Point,
    Swept,
    check_full_widths,
    check_size,
    config_of,
    core_axes,
    count,
    flag,
    grid,
    number,
    only,
    point_key,
    with_core,
)
from ..workers import version
from .candidates import SCREENED, WIDTHS, Routing, Screening, Verification, point_of, refusal
from .report import why_none_meets, wordlength_page, wordlength_summary
from .requirements import Requirement, margin_db
from .signal import Signal
from .survey import estimate

_DEFAULT_BER = 1e-6
_CURVE_STEP_DB = 0.5
_COARSE_STEP_DB = 3
"""The curve's step on a user's signal, which can be long."""
_AHEAD = 16


@dataclass(frozen=True)
class Choice(Study):
    """A study that chose ``config``: if none ``meets`` the requirement, the best there is.

    ``row`` is its row. ``config.options()`` gives its flags.
    """

    config: Config
    meets: bool
    row: Row


def _curve(candidates: list[Row], requirements: list[Requirement], step_db: float) -> list[Row]:
    """The trade-off curve: each candidate that is clearly better than every cheaper one."""
    curve = candidates[:1]
    for row in candidates:
        if margin_db(requirements, row) > margin_db(requirements, curve[-1]) + step_db:
            curve.append(row)
    return curve


def _only_wider(row: Row, other: Row) -> bool:
    """Whether ``row`` is at least as wide as ``other`` everywhere, and so cannot be cheaper."""
    alike = all(row[name] == other[name] for name in CORE_OPTIONS if name not in WIDTHS)
    mine, theirs = ([math.inf if r[k] is None else r[k] for k in WIDTHS] for r in (row, other))
    return alike and all(map(operator.ge, mine, theirs))


def _cheapest(rows: list[Row], most: int) -> list[Row]:
    """The first ``most`` of ``rows``, skipping any that is only a wider copy of an earlier one."""
    picked: list[Row] = []
    for row in rows:
        if len(picked) < most and not any(_only_wider(row, other) for other in picked):
            picked.append(row)
    return picked


def _likely(rows: list[Row], needs: list[Requirement]) -> list[Row]:
    """Those of ``rows``, cheapest first, that may meet ``needs``.

    Up to the first that is measured to meet them, an estimate gets the benefit of the doubt.
    """
    likely, settled = [], False
    for row in rows:
        meets = margin_db(needs, row) >= 0
        if meets or (not settled and all(need.may_be_met(row) for need in needs)):
            likely.append(row)
        settled |= meets and "rms_lsb" in row
    return likely


def _verified(
    session: Session, task: Verification, candidates: list[Row], needs: list[Requirement], most: int
) -> tuple[list[Row], list[Row]]:
    """The candidates that were measured, cheapest first, and the finalists among them."""
    where = "this machine" if task.signal and task.signal.recording else "anywhere"
    known = estimate(session, task, candidates, needs, where)
    rows = [dict(row) for row in candidates]

    def verify(step: str, wanted: list[Row]) -> None:
        points = {point_key(point_of(row)): point_of(row) for row in wanted}
        new = {key: point for key, point in points.items() if key not in known}
        results = session.run(step, task, [*new.values()], where, task.judge)
        known.update(zip(new, results, strict=True))
        for row in wanted:
            row.update(known[point_key(point_of(row))])

    def best_of(some: list[Row]) -> Row:
        """Of cores that are equally good to a hundredth of a decibel, the cheapest is the best."""
        return max(some, key=lambda row: round(margin_db(needs, row), 2))

    best, step_db = best_of(rows), _COARSE_STEP_DB if task.signal else _CURVE_STEP_DB
    verify("measuring the curve", [*_curve(rows, needs, step_db), best])
    likely, ahead = rows, 0
    while True:
        likely = _likely(likely, needs)
        finalists = _cheapest(likely, most)
        if all("rms_lsb" in row for row in finalists):
            measured = [row for row in rows if "rms_lsb" in row]
            return measured, finalists or [best_of(measured) if task.signal else best]
        # Once a prediction has proved too hopeful, its neighbours are measured with it.
        verify("measuring the finalists", finalists + likely[:ahead])
        ahead = _AHEAD


def _link(
    n: int, users: str, symbol_bits: int | None, mode: str | None, ebn0_db: float | None
) -> Point:
    symbol_bits = count("symbol_bits", 2 if symbol_bits is None else symbol_bits, SYMBOL_BITS)
    mode = one_of("--mode", mode or "full", MODES)
    check_length(n, mode, in_codes=True)
    senders = default_senders(n, users, ("orthonormal",)) if mode == "token" else len(users)
    if ebn0_db is None:
        ebn0_db = round(ebn0_for(symbol_bits, _DEFAULT_BER), 1)
    link = {"n": n, "users": users, "symbol_bits": symbol_bits, "mode": mode, "senders": senders}
    link |= {"signatures": "orthonormal", "ebn0_db": number("ebn0_db", ebn0_db, *EBN0_DB)}
    link_of(link)
    return link


def _family(target: str | None, device: str | None) -> str:
    if device is None:
        return one_of("--target", target or "ecp5", TARGETS)
    from ...boards.devices import find_device

    own = find_device(device).target
    if target not in (None, own):
        raise InputError(f"the {device}'s target is {own}, not {target}: leave out `--target`")
    return own


def wordlength_study(
    output: Path | str | None = None,
    *,
    target_sqnr: float | None = None,
    target_sfdr: float | None = None,
    max_error: float | None = None,
    max_loss: float | None = None,
    input: Path | str | None = None,
    input_options: Mapping[str, Any] | None = None,
    full_scale: float | None = None,
    back_off: float | None = None,
    window: str | None = None,
    frames: int | None = None,
    n: int = 64,
    users: str = "1234",
    block: str = "decoder",
    bits: Swept | None = None,
    guard_bits: Swept = GUARD_BITS,
    twiddle_bits: Swept = TWIDDLE_BITS,
    rounding: Swept = "even",
    arch: Swept = "auto",
    output_bits: Swept | None = None,
    output_fraction_bits: Swept | None = None,
    real: bool = False,
    symbol_bits: int | None = None,
    mode: str | None = None,
    ebn0_db: float | None = None,
    target: str | None = None,
    device: str | None = None,
    finalists: int = 3,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    command: str | None = None,
) -> Choice:
    """Choose the cheapest core that meets every limit, and write the study into ``output``.

    The arguments are the flags of ``eigenrac study wordlength``, and ``None`` is a flag's default.
    The rows are the trade-off curve and the finalists. The table ``candidates`` has every core.

    If no core meets the limits, the choice is the best one, with a warning. On a signal of your own
    (``input``, ``back_off``, ``window``, ``frames`` or ``target_sfdr``), that is an ``InputError``.
    The same holds if both ``output_bits`` and ``output_fraction_bits`` are given.
    """
    if all(limit is None for limit in (target_sqnr, target_sfdr, max_error, max_loss)):
        raise InputError(
            "the requirement is missing: give `--target-sqnr DB`, `--target-sfdr DB`, "
            "`--max-error LSB` or `--max-loss DB`"
        )
    if bits is None:
        # An error in input LSB says nothing of how wide the input should be.
        only_error = all(limit is None for limit in (target_sqnr, target_sfdr, max_loss))
        bits = Config(4).bits if only_error else BITS
    cores: dict[str, Swept | None] = {"n": n, "users": one_of("--users", users, CASES)}
    cores |= {"bits": bits, "guard_bits": guard_bits, "twiddle_bits": twiddle_bits}
    cores |= {"output_bits": output_bits, "output_fraction_bits": output_fraction_bits}
    axes = core_axes(**cores, rounding=rounding, arch=arch, real=real)
    check_size(axes)
    if len(axes["n"]) > 1:
        raise InputError(f"wordlength chooses a core for one `--n`, not {n}: run it once for each")
    block, target = one_of("--block", block, BLOCKS), _family(target, device)
    options: dict[str, Any] = dict(axes) | {"block": block, "target": target, "device": device}
    reading, full_scale = file_options(input, input_options, full_scale)
    shaping: dict[str, Any] = {"back_off_db": number("back_off", back_off or 0, *BACK_OFF_DB)}
    shaping["window"] = only("window", window_names(window, axes["n"]))
    own_signal = is_shaped(shaping) or any(x is not None for x in (input, frames, target_sfdr))
    if all(axes[name] != [None] for name in OUTPUT_OPTIONS):
        if max_error is not None:
            raise InputError(
                "`--max-error` holds for every input, so no output may saturate: leave out "
                "`--output-fraction-bits` or `--output-bits`"
            )
        # The prediction leaves out saturation, so these candidates are measured.
        own_signal = True
    if own_signal:
        if frames is not None or input is None:
            frames = default_frames(axes["n"]) if frames is None else frames
            frames = count("frames", frames, FRAMES)
        options |= shaping | {"frames": frames, "full_scale": full_scale}
    requirements, total = [], "total_" if axes["bits"][1:] else ""
    for name, limit, column, lowest in (
        ("target_sqnr", target_sqnr, f"{total}sqnr_db", -1000),
        ("target_sfdr", target_sfdr, f"{total}sfdr_db", -1000),
        ("max_error", max_error, "bound_lsb", 0),
        ("max_loss", max_loss, "loss_db", 0),
    ):
        if limit is not None:
            options[name] = number(name, limit, lowest, 1e9)
            estimated = own_signal and name.startswith("target")
            requirements.append(Requirement(column, options[name], estimated))
    shared = grid(axes | {name: [DEFAULTS[name]] for name in SCREENED}, with_core)

    link, of_link = None, {"symbol_bits": symbol_bits, "mode": mode, "ebn0_db": ebn0_db}
    if max_loss is not None:
        if block == "fft":
            raise InputError("`--max-loss` is about the link's decoder: leave out `--block fft`")
        check_full_widths(axes, "the link")
        link = _link(axes["n"][0], axes["users"][0], symbol_bits, mode, ebn0_db)
        options |= {name: link[name] for name in of_link}
    elif stray := [name for name, value in of_link.items() if value is not None]:
        raise InputError(f"`{flag(stray[0])}` describes the link of `--max-loss`: give that too")
    options["finalists"] = finalists = count("finalists", finalists, range(1, 101))
    options["seed"] = seed = count("seed", seed, SEEDS)
    command = command or command_for("wordlength", options | {"input": input} | reading, output)

    def restate(old: Options) -> Options:
        return {**with_more_of(recording, old), "device": old["device"] or device}

    def judge_route(point: Point, saved: Saved) -> Reuse:
        """Reuse a route from another release only to resume: its Verilog may have another cost."""
        comparable = saved.version == version() or saved.options == options
        return Reuse.WHOLE if comparable and saved.options["device"] == device else Reuse.NONE

    with ExitStack() as stack:
        recording = stack.enter_context(open_recording(input, axes, frames, reading))
        if recording is not None:
            options["samples"] = recording.digest
        signal = (
            Signal(frames, **shaping, recording=recording, full_scale=full_scale)
            if own_signal
            else None
        )
        session = stack.enter_context(
            open_session(
                "wordlength", options, output, workers, scheduler, progress, command, restate
            )
        )
        task = Screening({name: axes[name] for name in SCREENED}, target, link)
        points = [point | {"block": block} for point in shared]
        groups = session.run("predicting", task, points, judge=task.judge)
        candidates = [point_of(row) | row for group in groups for row in group["candidates"]]
        if not candidates:
            session.store.abandon()
            nearest = {name: axes[name][0 if name in OUTPUT_OPTIONS else -1] for name in SCREENED}
            raise InputError(f"no candidate can be built: {refusal(points[-1] | nearest)}")
        # Where the estimates tie, a simpler rounding saves a few gates.
        simplicity = ("truncate", "half-up", "even").index
        candidates.sort(
            key=lambda row: (row["dsp"], row["logic_bits"], simplicity(row["rounding"]))
        )
        rows, last = _verified(
            session, Verification(seed, link, signal), candidates, requirements, finalists
        )
        chosen, misfit = last[0], None
        if signal and margin_db(requirements, chosen) < 0:
            session.store.abandon()
            raise InputError(why_none_meets(chosen, requirements, options, signal))
        if device is not None:
            routed = session.run(
                "routing", Routing(device), [*map(point_of, last)], judge=judge_route
            )
            for row, result in zip(last, routed, strict=True):
                row.update({name: value for name, value in result.items() if name != "misfit"})
            if fitting := [row for row in last if row["fits"]]:
                chosen = min(fitting, key=lambda row: (row["routed_dsp"], row["ram"], row["lut"]))
            else:
                misfit = routed[0]["misfit"]
        for row in rows:
            row["meets"], row["chosen"] = margin_db(requirements, row) >= 0, row is chosen
            row["finalist"] = any(row is other for other in last)
        summary = wordlength_summary(chosen, requirements, options, len(candidates), misfit, signal)
        page = partial(wordlength_page, requirements=requirements, target=target)
        study = session.finish(rows, {"candidates": candidates}, summary, page)

    if not chosen["meets"]:
        message = "no core meets the requirement: the answer is the best that can be had"
        warnings.warn(message, EigenracWarning, stacklevel=2)
    if signal and chosen["clipped"]:
        message = f"{chosen['clipped']} samples clipped: {signal.clipping_cure}"
        warnings.warn(message, EigenracWarning, stacklevel=2)
    if signal and chosen["saturated"]:
        warnings.warn(signal.saturation(chosen), EigenracWarning, stacklevel=2)
    if misfit:
        smaller = "lean" if real else "compact"
        message = (
            f"no finalist fits the {device}: {misfit}; try a larger device or `--arch {smaller}`"
        )
        warnings.warn(message, EigenracWarning, stacklevel=2)
    row = next(row for row in study.rows if row["chosen"])
    return Choice(**vars(study), config=config_of(row), meets=bool(row["meets"]), row=row)
