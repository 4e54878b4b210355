"""Options with which an FFT or a decoder that is too large for its chip should fit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from typing import Any

from ...hdl.iterative.core import cycles_per_frame, forms
from ...hdl.options import CYCLES_PER_SAMPLE, Options
from ...model.config import BITS, STREAMING_LENGTHS, Config, flag
from ...model.errors import InputError, as_written
from ..devices import Device
from .fit import DoesNotFit
from .needs import hard_blocks, logic

_FULLEST = 0.95
"""The share of a chip's cells that can still be placed."""
_SHORTEST_FRAME = 16
_BITS_STEP = 4


@dataclass(frozen=True)
class AskedCore:
    """The ``block`` that was asked for, which is ``fft`` or ``decoder``, on its ``device``.

    ``design`` makes all that goes on the chip for another configuration and other options, and
    ``more_cells`` counts any cells that the flow adds to that design. Unless it ``keeps_target``,
    another core has the target that suits it.
    """

    block: str
    config: Config
    options: Options
    device: Device
    design: Callable[[Config, Options], Any]
    keeps_target: bool = False
    more_cells: Callable[[Any], int] = lambda design: 0


def _configs(config: Config) -> Iterator[Config]:
    """``config``, and then those with other bits: another architecture, a lower N, fewer bits."""
    arch = "streaming" if config.arch == "lean" else config.arch
    shorter = [n for n in reversed(STREAMING_LENGTHS) if _SHORTEST_FRAME <= n < config.n]
    changes: list[dict[str, Any]] = [{"arch": "streaming"}, {"arch": "compact"}]
    changes += [{"n": n, "arch": arch} for n in shorter if config.n in STREAMING_LENGTHS]
    changes += [{"n": n, "arch": "compact"} for n in shorter if arch != "compact"]
    changes += [{"bits": bits} for bits in range(config.bits, BITS[0] - 1, -_BITS_STEP)]
    yield config
    for change in changes:
        with suppress(InputError):
            if (other := replace(config, **change)) != config:
                yield other


def _aimed(core: AskedCore, config: Config, options: Options) -> Options:
    """``options``, with the target that the command would choose for them."""
    own = core.device.target_for(config.arch, options.cycles_per_sample)
    return options if core.keeps_target else replace(options, target=own)


def _schedules(core: AskedCore, config: Config) -> list[Options]:
    """The options that were asked for and then each slower core's, from the fastest."""
    asked = core.options
    if config.arch == "compact":
        return [_aimed(core, config, replace(asked, lanes=1, cycles_per_sample=None))]
    found = [replace(asked, lanes=asked.lanes >> k) for k in range(asked.lanes.bit_length())]
    if config.arch == "streaming":
        slow = _aimed(core, config, replace(asked, lanes=1, cycles_per_sample=2))
        frames = (cycles_per_frame(config, core.block, slow, form) for form in forms(config))
        rates = sorted({-(-cycles // config.n) for cycles in frames})
        slower = (rate for rate in rates if rate > (asked.cycles_per_sample or 1))
        found += [replace(slow, cycles_per_sample=rate) for rate in slower]
    return [_aimed(core, config, options) for options in found]


def _fits(core: AskedCore, config: Config, options: Options) -> bool:
    try:
        design, device = core.design(config, options), core.device
    except InputError:
        return False
    room = {kind: getattr(device, kind) for kind in ("dsp", "ram", "spram")}
    needed = hard_blocks(design, device)
    if any(count > room[kind] for kind, count in needed.items()):
        return False
    needed += logic(design, device)
    cells = needed["lut"] + core.more_cells(design)
    return needed["dsp"] <= device.dsp and cells <= _FULLEST * device.lut


def _changes(before: Any, after: Any) -> list[str]:
    """The flags and values of the fields in which two configurations or two options differ."""
    names = (field.name for field in fields(before) if field.name != "target")
    changed = (name for name in names if getattr(before, name) != getattr(after, name))
    return [
        f"no `{flag(name)}`"
        if (value := getattr(after, name)) is None
        else f"`{flag(name)} {value}`"
        for name in changed
    ]


def fitting_options(core: AskedCore) -> str | None:
    """Names the fastest core with the same bits that should fit, or failing that, with others."""
    for config in _configs(core.config):
        same_bits = config == core.config
        slowest = CYCLES_PER_SAMPLE[-1] if config.arch == "streaming" else None
        smallest = _aimed(core, config, replace(core.options, lanes=1, cycles_per_sample=slowest))
        if not _fits(core, config, smallest):
            continue
        for options in _schedules(core, config)[same_bits:]:
            if _fits(core, config, options):
                words = _changes(core.config, config) + _changes(core.options, options)
                return " ".join(words).replace(" no ", " and no ") + " (the same bits)" * same_bits
    return None


@contextmanager
def naming_options(core: AskedCore | None) -> Iterator[None]:
    """Within this, a :class:`DoesNotFit` also names options with which ``core`` should fit."""
    try:
        yield
    except DoesNotFit as error:
        if not (words := core and fitting_options(core)):
            raise
        shortage, remedy = as_written(error).split(": ", 1)
        raise type(error)(f"{shortage}: it should fit with {words}. Otherwise {remedy}") from None
