"""A look inside the integer model: each stage's share of the error, and of its own range."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..codes import Codes, Format, Samples
from ..compact import core as compact
from ..config import Config
from ..real.extender import extend
from ..real.fft import paired
from ..real.unpacker import unpack, unpacking
from ..reference import dft, mirror, separate
from ..streaming.butterfly import butterflies
from ..streaming.plan import Stage, bit_reversal, plan
from ..streaming.planes import to_planes
from ..streaming.rotator import rotate
from ..streaming.twiddles import rotated_lengths, turns
from .lines import unpacker_weights


class Probe(NamedTuple):
    """A place in the core, for some frames.

    ``twiddle`` and ``rounding`` are the errors made there, as they reach the spectrum, of shape
    (frames, N). Over all places they add up to its whole error. An exact place has neither. For
    a real core, the bins above N/2 are the conjugates of those below.
    """

    name: str
    format: Format
    used: float
    twiddle: Samples | None = None
    rounding: Samples | None = None


def range_used(codes: Codes, fmt: Format) -> float:
    """The largest magnitude among ``codes``, over the largest that ``fmt`` holds."""
    return max(int(codes.max()), -int(codes.min())) / -fmt.lowest


def as_complex(planes: Codes, fmt: Format) -> Samples:
    """The values, in input codes, of an array whose first axis is the real and imaginary part."""
    values = np.empty(planes.shape[1:], complex)
    values.real, values.imag = planes
    values *= 2.0**-fmt.fraction_bits
    return values


def as_samples(parts: Samples) -> Samples:
    """Real or complex numbers in doubles, from an array whose last axis has their parts."""
    values = np.ascontiguousarray(parts, dtype=float)
    return (values.view(complex) if values.shape[-1] == 2 else values)[..., 0]


def as_parts(samples: Samples) -> Samples:
    """Real or complex ``samples`` as doubles, with a last axis of their one or two parts."""
    return np.ascontiguousarray(samples).view(float).reshape(*samples.shape, -1)


def exact_block(config: Config, block: str, frames: Samples) -> Samples:
    """The exact output of ``block`` for ``frames``, laid out as the core gives it."""
    if block == "decoder":
        users = separate(frames, config.users)
        return users.real if config.real else users
    spectrum = dft(frames)
    if config.real:
        spectrum.imag[:, 0] = spectrum.real[:, config.bins]
    return spectrum[:, : config.bins]


def run_stages(config: Config, codes: Codes) -> Iterator[tuple[Stage, Codes, Codes]]:
    """Each streaming stage, with the planes after its butterflies and after its rotation."""
    planes = to_planes(paired(codes) if config.real else codes, 64)
    for stage in plan(config).stages:
        planes = sums = butterflies(planes, stage.length, stage.radix)
        if stage.rotation is not None:
            planes = rotate(sums, stage.rotation, config.rounding)
        yield stage, sums, planes


def _to_spectrum(errors: Samples, stage: Stage) -> Samples:
    """What the exact stages after ``stage`` make of its ``errors``, of shape (N, frames)."""
    assert stage.rotation is not None
    length = stage.length // 4
    if stage.rotation.constant:
        deferred = turns(stage.length) / np.sign(stage.rotation.exact)
        errors = errors * np.resize(deferred, len(errors))[:, np.newaxis]
    blocks = errors.reshape(-1, length, errors.shape[-1])
    # A last stage of one butterfly does not scale: the rotation before it has.
    spectra = np.fft.fft(blocks, axis=1, norm="backward" if length == 2 else "ortho")
    return spectra[bit_reversal(len(blocks))].transpose(2, 1, 0).reshape(-1, len(errors))


def _unpacked(packed: Samples, twiddles: Samples) -> Samples:
    """All N bins of a real core, from the shape (frames, N/2), with these N/2 twiddles."""
    near, far = unpacker_weights(np.concatenate([twiddles, -twiddles]))
    return np.asarray(near * np.tile(packed, 2) + far * np.tile(mirror(packed).conj(), 2))


def _unpacker(config: Config, planes: Codes) -> Probe:
    """The unpacker's errors, for the last stage's ``planes``."""
    last, planes = unpacking(config), planes[:, bit_reversal(config.bins)]
    spectrum, packed = unpack(config, planes), as_complex(planes, plan(config).output).T
    held = _unpacked(packed, np.array([1, 1j]) @ last.rotation.twiddles * last.rotation.unit)
    twiddle = held - _unpacked(packed, last.rotation.exact)
    rounding = as_complex(extend(spectrum), last.output).T - held
    return Probe("unpacker", last.output, range_used(spectrum, last.output), twiddle, rounding)


def _streaming(config: Config, codes: Codes) -> Iterator[Probe]:
    def at_spectrum(errors: Samples, stage: Stage) -> Samples:
        spectrum = _to_spectrum(errors.reshape(config.bins, -1), stage)
        if not config.real:
            return spectrum
        # The last rotation scales by a further 1/sqrt(2), and so scales the errors before it.
        scale = 1 if stage.length == rotated_lengths(config)[-1] else 0.5**0.5
        return _unpacked(scale * spectrum, unpacking(config).rotation.exact)

    for number, (stage, sums, rotated) in enumerate(run_stages(config, codes), 1):
        yield Probe(f"butterflies {number}", stage.sums, range_used(sums, stage.sums))
        if rotation := stage.rotation:
            values = as_complex(sums, stage.sums).reshape(-1, len(rotation.exact), len(codes))
            factors = (rotation.twiddles[0] + 1j * rotation.twiddles[1]) * rotation.unit
            twiddle = values * (factors - rotation.exact)[:, np.newaxis]
            products = (values * factors[:, np.newaxis]).reshape(config.bins, -1)
            rounding = as_complex(rotated, rotation.output) - products
            yield Probe(
                f"rotation {number}",
                rotation.output,
                range_used(rotated, rotation.output),
                at_spectrum(twiddle, stage),
                at_spectrum(rounding, stage),
            )
    if config.real:
        yield _unpacker(config, rotated)


def _compact(config: Config, codes: Codes) -> Iterator[Probe]:
    def spectrum(sums: Codes, fmt: Format) -> Samples:
        cosine, sine = (as_complex(planes, fmt) for planes in compact.unfold(sums, config.n))
        return np.asarray(cosine - 1j * sine)

    parts, fmt = np.moveaxis(codes, 2, 0).astype(np.int64), compact.sum_format(config)
    rounded = compact.correlate(config, parts)
    whole = spectrum(compact.exact_sums(config, parts), Format(64, compact.twiddle_shift(config)))
    twiddle = whole - dft(as_complex(parts, Format(config.bits)))
    yield Probe("sums", fmt, range_used(rounded, fmt), twiddle, spectrum(rounded, fmt) - whole)


def probes(config: Config, codes: Codes) -> Iterator[Probe]:
    """The places from the input to the spectrum, for codes of shape (frames, N, parts)."""
    yield Probe("input", Format(config.bits), range_used(codes, Format(config.bits)))
    yield from (_compact if config.arch == "compact" else _streaming)(config, codes)
