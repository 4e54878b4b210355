"""Integer codes, their formats, and the way to and from real numbers.

An array of complex codes has a last axis of length 2: the real part, then the imaginary part.
That axis has length 1 in the samples of a real core.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

if TYPE_CHECKING:
    from amaranth import Shape

Codes = NDArray[np.signedinteger[Any]]
Samples = NDArray[Any]


@dataclass(frozen=True)
class Format:
    """A two's-complement number whose value, in input codes, is ``code / 2**fraction_bits``."""

    width: int
    fraction_bits: int = 0

    @classmethod
    def holding(cls, peak: float, fraction_bits: int) -> "Format":
        """The narrowest format that holds every value from ``-peak`` to ``peak``."""
        return cls(math.floor(peak * 2**fraction_bits).bit_length() + 1, fraction_bits)

    @property
    def lowest(self) -> int:
        """The most negative code."""
        return -(1 << (self.width - 1))

    @property
    def highest(self) -> int:
        """The most positive code."""
        return (1 << (self.width - 1)) - 1

    def named(self, name: str) -> "Field":
        """The field of that ``name`` that holds this format."""
        return Field(name, self.width, self.fraction_bits)


@dataclass(frozen=True)
class Field:
    """One named number of a transfer: in a block's payload, in ``tdata`` or in a manifest.

    Its value, in input codes, is ``code / 2**fraction_bits``.
    """

    name: str
    width: int
    fraction_bits: int = 0
    signed: bool = True

    @property
    def shape(self) -> "Shape":
        """Its Amaranth shape."""
        from amaranth import Shape  # The model runs without loading Amaranth.

        return Shape(self.width, self.signed)


def as_frames(frames: ArrayLike, n: int, *, or_one: bool = False) -> Samples:
    """``frames`` as an array of finite numbers, of shape (frames, n) ``or_one`` of shape (n,)."""
    array = np.asarray(frames)
    if array.dtype.kind not in "iufc":
        raise InputError(f"samples must be numbers, not {array.dtype}")
    if array.shape[1:] != (n,) and not (or_one and array.shape == (n,)):
        raise InputError(f"frames must have shape (frames, {n}), not {array.shape}: reshape them")
    if not np.isfinite(array).all():
        raise InputError("the samples hold NaN or infinity: remove or replace those values")
    return array


def shaped_codes(codes: ArrayLike, n: int, parts: int = 2) -> Codes:
    """``codes`` as an array of signed integers, of shape (frames, n, parts) or (n, parts)."""
    array = np.asarray(codes)
    if array.dtype.kind != "i" or (n, parts) not in (array.shape, array.shape[1:]):
        raise InputError(
            f"codes must be signed integers of shape (frames, {n}, {parts}), "
            f"not {array.dtype} of shape {array.shape}"
        )
    return array


def check_range(codes: Codes, bits: int) -> None:
    """Refuse codes that do not fit ``bits`` bits."""
    limits = Format(bits)
    if codes.size and not limits.lowest <= codes.min() <= codes.max() <= limits.highest:
        raise InputError(
            f"{bits}-bit codes run from {limits.lowest} to {limits.highest}, "
            f"not {codes.min()} to {codes.max()}: raise bits, or scale them"
        )


def as_codes(codes: ArrayLike, n: int, bits: int, parts: int = 2) -> Codes:
    """:func:`shaped_codes`, each within ``bits`` bits."""
    array = shaped_codes(codes, n, parts)
    check_range(array, bits)
    return array


def _parts(samples: Samples) -> Samples:
    """A view with a last axis of the real part and, if there is one, the imaginary part."""
    column = np.ascontiguousarray(samples)[..., np.newaxis]
    return column.view(column.real.dtype)


def extremes(samples: Samples) -> tuple[float, float]:
    """The lowest and the highest real or imaginary part, counting zero as one."""
    parts = _parts(samples)
    return float(parts.min(initial=0)), float(parts.max(initial=0))


def default_full_scale(lowest: float, highest: float, bits: int, *, integer: bool) -> float:
    """The smallest power of two at which no sample from ``lowest`` to ``highest`` clips.

    Samples of an ``integer`` type never get less than ``2**(bits-1)``, so that ADC codes go in
    unchanged.
    """
    top = 1 << (bits - 1)
    peak = max(-lowest, highest)
    if peak == 0:
        return float(top) if integer else 1.0
    exponent = math.frexp(peak)[1] - 1
    while (
        round(math.ldexp(highest, bits - 1 - exponent)) >= top
        or round(math.ldexp(lowest, bits - 1 - exponent)) < -top
    ):
        exponent += 1
    if not -900 < exponent < 900:
        raise InputError(f"the samples peak at {peak:g}, too far from 1 to scale: rescale them")
    return max(2.0**exponent, float(top) if integer else 0.0)


def check_full_scale(full_scale: float) -> None:
    """Refuse a full scale that no sample can be divided by."""
    if not 1e-280 < full_scale < 1e280:
        raise InputError(f"`--full-scale` takes a positive, finite number, not {full_scale:g}")


def quantize(
    samples: Samples, bits: int, full_scale: float, *, real: bool = False
) -> tuple[Codes, int]:
    """The nearest complex or ``real`` codes, saturated, and the count of samples that clipped."""
    check_full_scale(full_scale)
    limits = Format(bits)
    parts = _parts(samples)
    gain = -limits.lowest / full_scale
    single_is_exact = (
        np.can_cast(parts.dtype, np.float32) and math.frexp(gain)[0] == 0.5 and 1e-30 < gain < 1e30
    )
    with np.errstate(over="ignore"):
        scaled = np.multiply(parts, gain, dtype=np.float32 if single_is_exact else np.float64)
    np.rint(scaled, out=scaled)
    clipped = 0
    if scaled.min(initial=0) < limits.lowest or scaled.max(initial=0) > limits.highest:
        clipped = int(((scaled < limits.lowest) | (scaled > limits.highest)).any(axis=-1).sum())
        np.clip(scaled, limits.lowest, limits.highest, out=scaled)
    codes = np.zeros((*samples.shape, 1 if real else 2), np.int32)
    codes[..., : parts.shape[-1]] = scaled
    return codes, clipped


def dequantize(codes: Codes, fmt: Format, lsb: float, *, real: bool = False) -> Samples:
    """The values of complex ``codes``, or their ``real`` parts, where an input code is ``lsb``.

    They are in single precision if that holds every code of ``fmt`` exactly.
    """
    step = lsb / 2**fmt.fraction_bits
    single = fmt.width <= 25 and math.frexp(step)[0] == 0.5 and 1e-30 < step < 1e30
    values: Samples = (codes[..., 0] if real else codes).astype(
        np.float32 if single else np.float64, order="C"
    )
    values *= step
    return values if real else values.view(np.complex64 if single else np.complex128)[..., 0]
