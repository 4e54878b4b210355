"""Each place in the integer model: the range that it uses, and its errors at the outputs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.accuracy.error_paths import taps
from ...model.accuracy.stages import as_complex, probes, range_used, run_stages
from ...model.codes import Codes, Format, Samples
from ...model.config import Config
from ...model.output import Output
from ...model.reference import mirror
from ...model.rounding import round_off
from .totals import energy


class Place(NamedTuple):
    """A place, and the energies that its errors have at the outputs. An exact place has none."""

    name: str
    format: Format
    used: float
    rounding: float | None = None
    twiddle: float | None = None
    saturation: float | None = None


def _copies(config: Config, block: str) -> float:
    """How many outputs each pair of :func:`taps` stands for."""
    return taps(config.users, block)[1] * (1 if block == "fft" else len(config.users))


def _traced(config: Config, block: str, codes: Codes, real: bool) -> Iterator[Place]:
    """Carry each error through the rest of the core."""
    pairs, _ = taps(config.users, block)

    def at_outputs(error: Samples | None) -> float | None:
        if error is None:
            return None
        if config.real and block == "fft":
            return energy(error[:, : config.bins + 1])
        mirrored = mirror(error) if len(pairs) > 1 else 0
        outputs = (a * error + b * mirrored for a, b in pairs)
        return _copies(config, block) * sum(energy(x.real if real else x) for x in outputs)

    for name, fmt, used, twiddle, rounding in probes(config, codes):
        yield Place(name, fmt, used, at_outputs(rounding), at_outputs(twiddle))


def _in_place(config: Config, block: str, codes: Codes) -> Iterator[Place]:
    """Take each error's energy where it is made. By Parseval's theorem, later stages keep it."""
    pairs, _ = taps(config.users, block)
    to_outputs = _copies(config, block) * sum(abs(a) ** 2 + abs(b) ** 2 for a, b in pairs)
    yield Place("input", Format(config.bits), range_used(codes, Format(config.bits)))
    for number, (stage, sums, rotated) in enumerate(run_stages(config, codes), 1):
        yield Place(f"butterflies {number}", stage.sums, range_used(sums, stage.sums))
        if rotation := stage.rotation:
            # A last stage of one butterfly does not scale, so it doubles an energy.
            gain = to_outputs * (2 if stage.length == 8 else 1)
            factors = (rotation.twiddles[0] + 1j * rotation.twiddles[1]) * rotation.unit
            values = as_complex(sums, stage.sums).reshape(-1, len(factors), len(codes))
            powers = np.einsum("bkf,bkf->k", values.view(float), values.view(float))
            twiddle = float(powers @ np.abs(factors - rotation.exact) ** 2)
            values *= factors[:, np.newaxis]
            values -= as_complex(rotated, rotation.output).reshape(values.shape)
            used = range_used(rotated, rotation.output)
            yield Place(
                f"rotation {number}", rotation.output, used, gain * energy(values), gain * twiddle
            )


def rounded_output(output: Output, whole: Codes, real: bool) -> Place:
    """An output that is rounded from ``whole``. If it saturates, it uses more than its range."""
    whole = whole.astype(np.int64)
    rounded, fmt = round_off(whole, output.drop, output.rounding), output.format

    def counted(errors: Codes, unit: Format) -> float:
        return energy((errors[..., 0] if real else errors) * 2.0**-unit.fraction_bits)

    place = Place("output", fmt, range_used(rounded, fmt))
    place = place._replace(rounding=counted((rounded << output.drop) - whole, output.own))
    if not output.saturates:
        return place
    return place._replace(saturation=counted(rounded.clip(fmt.lowest, fmt.highest) - rounded, fmt))


def places(config: Config, block: str, codes: Codes, real: bool) -> Iterator[Place]:
    """The places from the input to the spectrum. With ``real``, only real outputs count."""
    if real or config.real or config.arch == "compact":
        return _traced(config, block, codes, real)
    return _in_place(config, block, codes)
