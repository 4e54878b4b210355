"""``study ber`` on a board that holds a lab, which runs the whole link and sends back counts."""

import operator
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from ...model.config import BITS, Config
from ...model.errors import EigenracError, EigenracWarning, InputError, with_flags
from ...model.lab import Lab, LabCounts
from ..growth import Reuse, Saved
from ..session import Session
from ..sweep import Axes, Point, flag
from ..workers import Result
from .counting import CountingTask, Counts, Tally
from .theory import error_rates

if TYPE_CHECKING:
    from ...boards.host.lab import BoardLab

Watch = Callable[[float, int, int, float], None]
"""Called as a lab counts, with the point's Eb/N0, its bits, its errors and the share of it done."""

RUN_BITS = 1 << 33
"""A point is a chain of runs of this many bits. Each is saved, and each has a seed of its own."""

_STEP = "running the lab"
_ELSEWHERE = "use `--engine fixed`, or a board that holds a decoder"


def find_lab(port: str) -> Lab | None:
    """The lab on the board at ``port``, or ``None`` if it holds a decoder."""
    from ...boards.host.lab import BoardLab, open_board

    with open_board(port) as board:
        return board.lab if isinstance(board, BoardLab) else None


def held_options(lab: Lab) -> dict[str, Any]:
    """The options of a study that a lab's bitstream fixes."""
    return asdict(lab.config) | {"symbol_bits": lab.symbol_bits, "mode": lab.mode}


def _build_options(lab: Lab, other: dict[str, Any]) -> str | None:
    """The options of ``build`` for a lab like ``lab`` but with the ``other`` values, if any can be.

    If the link's levels are too close for the lab's samples, these get as many more bits as it
    takes, unless ``other`` sets their width.
    """
    wanted = held_options(lab) | other
    link = {name: wanted.pop(name) for name in ("symbol_bits", "mode")}
    for bits in [wanted["bits"]] if "bits" in other else range(wanted["bits"], BITS.stop):
        with suppress(InputError, EigenracWarning), warnings.catch_warnings():
            warnings.simplefilter("error", EigenracWarning)
            wanted["bits"] = bits
            config = Lab(Config(**wanted), **link).config
            # A board has defaults of its own, so a value that was asked for is always spelt out.
            usual = config.options()
            named = {k: v for k, v in (other | link).items() if flag(k) not in usual}
            return " ".join([*usual, with_flags(_flags(named))])
    return None


def _flags(options: Mapping[str, Any]) -> str:
    return " ".join(f"`{flag(name)} {value}`" for name, value in options.items())


def check_lab(lab: Lab, axes: Axes, port: str) -> None:
    """Refuse a sweep that ``lab`` cannot run, and name the build that could."""
    if "skew" in axes:
        raise InputError(f"the lab on {port} has no `--skew`: {_ELSEWHERE}")
    if axes["signatures"] != ["orthonormal"]:
        raise InputError(f"the lab on {port} has only `--signatures orthonormal`: {_ELSEWHERE}")
    held, other = held_options(lab), {}
    for name, value in held.items():
        if len(axes[name]) > 1:
            raise InputError(
                f"the lab on {port} has `{flag(name)} {value}` only, so that cannot be swept: "
                "build a lab for each value, or use `--engine fixed`"
            )
        if axes[name][0] not in (value, "auto"):
            other[name] = axes[name][0]
    if other:
        cause = f"the lab on {port} has {_flags({k: held[k] for k in other})}, not {_flags(other)}"
        if (build := _build_options(lab, other)) is None:
            raise InputError(f"{cause}, and no lab is made for that: {_ELSEWHERE}")
        raise InputError(
            f"{cause}: ask for what it has, or program the board with "
            f"`eigenrac build --board BOARD --design lab {build}`"
        )
    if axes["senders"] not in ([0], [lab.link.senders]):
        raise InputError(f"the lab on {port} has `--senders {lab.link.senders}` only: {_ELSEWHERE}")
    for ebn0_db in axes["ebn0_db"]:
        lab.check_ebn0(ebn0_db)


def _sum(before: Mapping[str, Any], counts: LabCounts) -> dict[str, Any]:
    """Add one run's ``counts`` to the totals ``before`` it, which are empty for the first run."""
    total = asdict(counts)
    for name, value in total.items() if before else ():
        each = isinstance(value, tuple)
        total[name] = [*map(operator.add, before[name], value)] if each else before[name] + value
    return total | {"runs": before.get("runs", 0) + 1}


def _tally(trials: int, errors: int) -> Tally:
    """A lab does not count by frame, so its errors are taken as independent."""
    return Tally(frames=trials, trials=trials, errors=errors, squares=errors)


@dataclass(frozen=True)
class _LabTask:
    """Counts a point on the board, run after run, until it reaches one of the ``limits``.

    After each run that no limit cut short, ``keep`` saves the totals. A study that is resumed, or
    has higher limits, goes on from those.
    """

    board: "BoardLab"
    limits: CountingTask
    keep: Callable[[Point, Result], object]
    watch: Watch | None

    def _share(self, totals: Mapping[str, Any]) -> float:
        """The share of the point that is done, by its bits or its errors, whichever is greater."""
        bits, errors = sum(totals["bits"]), sum(totals["errors"])
        return float(max(bits / self.limits.max_bits, errors / self.limits.min_errors))

    def judge(self, point: Point, saved: Saved) -> Reuse:
        """Say whether ``saved`` is this task's answer, a place to go on from, or of no use."""
        limits = self.limits
        if totals := saved.result.get("so_far"):
            inside = sum(totals["bits"]) <= limits.max_bits
            return (
                Reuse.PART if inside and sum(totals["errors"]) < limits.min_errors else Reuse.NONE
            )
        # A result stands while the limit that stopped it stays, and the other is not in reach.
        bits, old = Counts.of(saved.result).bits, saved.options
        by_bits = bits.errors < min(old["min_errors"], limits.min_errors)
        by_errors = bits.trials < min(old["max_bits"], limits.max_bits)
        same_bits, same_errors = (old[k] == getattr(limits, k) for k in ("max_bits", "min_errors"))
        stands = (same_bits or by_errors) and (same_errors or by_bits)
        return Reuse.WHOLE if stands and (same_bits or same_errors) else Reuse.NONE

    def _run(self, ebn0_db: float, before: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        """Make one more run. Returns the new totals, and whether the run had its full length."""

        def show(counts: LabCounts) -> None:
            if self.watch is not None:
                now = _sum(before, counts)
                self.watch(ebn0_db, sum(now["bits"]), sum(now["errors"]), min(self._share(now), 1))

        bits = self.limits.max_bits - sum(before.get("bits", ()))
        errors = self.limits.min_errors - sum(before.get("errors", ()))
        seed = self.limits.seed + (before.get("runs", 0) << 64)
        counts = self.board.run(
            ebn0_db, seed=seed, max_bits=min(bits, RUN_BITS), min_errors=errors, progress=show
        )
        show(counts)
        return _sum(before, counts), bits >= RUN_BITS and sum(counts.errors) < errors

    def __call__(self, job: Point) -> Result:
        point = {name: value for name, value in job.items() if name != "earlier"}
        totals = job["earlier"].result["so_far"] if "earlier" in job else {}
        while not totals or self._share(totals) < 1:
            totals, whole = self._run(point["ebn0_db"], totals)
            if whole:
                self.keep(point, {"so_far": totals})
        counts = Counts(
            _tally(sum(totals["bits"]), sum(totals["errors"])),
            _tally(sum(totals["symbols"]), sum(totals["wrong_senders"])),
            totals["clipped"],
            [*map(_tally, totals["bits"], totals["errors"])],
        )
        theory = error_rates(self.board.link, point["ebn0_db"])
        return asdict(counts) | {"theory": theory, "cycles": totals["cycles"]}


def run_lab(
    session: Session, lab: Lab, limits: CountingTask, points: list[Point], watch: Watch | None
) -> list[Result]:
    """Count ``points`` on the lab, with the seed and the limits of the task ``limits``.

    The results have that task's form, with each user's count and the ``cycles`` added.
    """
    from ...boards.host.lab import BoardLab, open_board

    port = limits.hardware.port
    assert port is not None
    with open_board(port) as board:
        if not isinstance(board, BoardLab) or board.lab != lab:
            raise EigenracError(
                f"the board on {port} now holds another design: run the command again"
            )
        task = _LabTask(board, limits, session.store.add, watch)
        # Labs of different sizes count different bits.
        sized = [point | {"copies": lab.copies, "shared": lab.shared} for point in points]
        return session.run(_STEP, task, sized, "this process", task.judge)
