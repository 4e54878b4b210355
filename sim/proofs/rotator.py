"""One rotator's RTL gives the correctly rounded product, for every sample and every twiddle.

The solver picks the samples, and all that the registers held before reset. What they must give is
stated as a distance from the exact product, so the proof shares no arithmetic with the model.
The pipeline never stalls here: the contract's proof covers that.
"""

from typing import Any

from amaranth import Array, ClockDomain, Const, Module, ResetInserter, Signal, Value
from amaranth.hdl import Assert, Cover

from ...hdl.lib.pipeline import Pipeline
from ...hdl.lib.timed import Lane
from ...hdl.streaming.rotator import rotate
from ...model.codes import Format
from ...model.config import Config
from ...model.streaming.plan import plan
from .sby import run_sby

_INPUT_TIME = 4


def _is_rounded(result: Value, exact: Value, drop: int, rounding: str) -> Value:
    step, excess = 1 << drop, result.shift_left(drop) - exact
    if rounding == "truncate":
        return (excess > -step) & (excess <= 0)
    twice = excess.shift_left(1)
    if rounding == "half-up":
        return (twice > -step) & (twice <= step)
    return (abs(twice) < step) | ((abs(twice) == step) & ~result[0])


def check_rotator(config: Config, mode: str = "bmc") -> None:
    """Prove the core's first rotator, or ``cover`` a tie at its last twiddle."""
    stage = plan(config).stages[0]
    assert stage.rotation is not None
    rotation, n, drop = stage.rotation, config.n, stage.rotation.drop
    free, begun = Signal(2 * stage.sums.width), Signal(name="begun", reset_less=True)
    p = Pipeline(n, "generic")
    p.begin(Const(1), Const(0), 1)
    x = Lane.unpack(free, _INPUT_TIME)
    y = rotate(p, x, rotation, config)
    time = p.counter("time", (y.time + n).bit_length(), 1)
    sample = Lane.unpack(p.delay("sample", free, y.time - x.time), y.time)

    m = Module()
    # With no reset but the first, the solver knows each cycle's twiddle, which makes it quick.
    domain: Any = ClockDomain("sync", reset_less=True)
    m.domains.sync = domain
    m.submodules.rotator = ResetInserter(~begun)(p.m)
    m.d.sync += begun.eq(1)
    cos, sin = (
        Value.cast(Array(table)[(time - y.time)[: n.bit_length() - 1]])
        for table in rotation.twiddles.tolist()
    )
    exact = (sample.re * cos - sample.im * sin, sample.re * sin + sample.im * cos)

    # The plan's widths promise these ranges.
    difference, limits = sample.re - sample.im, Format(rotation.difference_width)
    due = begun & (time >= y.time) & (difference >= limits.lowest) & (difference <= limits.highest)
    for part in exact:
        due &= abs(part) <= rotation.output.highest << drop
    for got, part in zip(y.parts, exact, strict=True):
        m.d.comb += Assert(~due | _is_rounded(got, part, drop, config.rounding), None)
    m.d.comb += Cover(due & (time == y.time + n - 1) & (exact[0][:drop] == 1 << drop - 1), None)
    run_sby(m, mode, y.time + n + 1, abstract=False, ports=[domain.clk, free])
