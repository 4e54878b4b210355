"""The compact core, for any N from 2 to 256. Mirrored by :mod:`eigenrac.hdl.compact.core`.

The real and the imaginary part of a frame ``y`` each give four real quantities:

    even[k] = (y[k] + y[-k]) / 2        cosine[k] = sum(y[n] cos(2 pi k n / N)) / sqrt(N)
    odd[k]  = (y[k] - y[-k]) / 2        sine[k]   = sum(y[n] sin(2 pi k n / N)) / sqrt(N)

The spectrum is ``cosine - j sine``, and every output of Table III adds up a few of them. Only
two things are inexact: the table of :func:`twiddles`, and one rounding at the end of each cosine
or sine sum, in :func:`correlate`.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..codes import Codes, Format
from ..config import Config, user_ids
from ..rounding import round_off, worst_error

_CHUNK_SAMPLES = 1 << 13


class Term(NamedTuple):
    """One addend of an output: ``sign`` times one of the four quantities.

    ``summed`` picks cosine or sine over even or odd, ``odd`` picks odd or sine, and ``part`` is 0
    for the real part of the frame and 1 for the imaginary part.
    """

    sign: int
    summed: bool
    odd: bool
    part: int


Recipe = tuple[tuple[Term, ...], ...]
"""The terms of each output field, in the order of the fields: real part, imaginary part, ..."""

# Complex weights of (even, odd, cosine, sine). A user's weights give twice its sequence.
_SPECTRUM = (0, 0, 1, -1j)
_TABLE_III: dict[str, tuple[tuple[complex, ...], ...]] = {
    "12": ((1, 1, 1, -1j), (1, 1, -1, 1j)),
    "123": ((1, -1j, 1, -1j), (1, 1j, -1, 1j), (0, 2, 0, 0)),
    "124": ((1, 1j, 1, -1j), (1, -1j, -1, 1j), (0, 2, 0, 0)),
    "134": ((2, 0, 0, 0), (1j, 1, -1j, -1), (-1j, 1, 1j, 1)),
    "234": ((2, 0, 0, 0), (-1j, 1, -1j, -1), (1j, 1, 1j, 1)),
    "1234": ((1, 0, 1, 0), (1, 0, -1, 0), (0, 1, 0, -1), (0, 1, 0, 1)),
}


def _recipe(*outputs: tuple[complex, ...]) -> Recipe:
    fields = []
    for weights in outputs:
        for take in (1, -1j):  # The imaginary part of z is the real part of -jz.
            terms: list[Term] = []
            for quantity, weight in enumerate(weights):
                for part, unit in enumerate((1, 1j)):
                    count = int((take * weight * unit).real)
                    term = Term(1 if count > 0 else -1, quantity >= 2, quantity % 2 == 1, part)
                    terms += [term] * abs(count)
            fields.append(tuple(terms))
    return tuple(fields)


def fft_recipe() -> Recipe:
    """The terms that add up to the spectrum."""
    return _recipe(_SPECTRUM)


def decoder_recipe(users: str) -> Recipe:
    """The terms that add up to twice each user's sequence: the halving is a fraction bit."""
    return _recipe(*_TABLE_III["".join(map(str, user_ids(users)))])


def twiddle_shift(config: Config) -> int:
    """The twiddles' fraction bits: as many as let ``1 / sqrt(N)`` fit in ``twiddle_bits``."""
    shift = config.twiddle_bits - 1
    while round(2 ** (shift + 1) / math.sqrt(config.n)) <= Format(config.twiddle_bits).highest:
        shift += 1
    return shift


def twiddles(config: Config) -> Codes:
    """Codes of ``cos`` and ``sin`` of ``2 pi m / N``, over ``sqrt(N)``: shape (2, N).

    The second half of each row mirrors the first, so the symmetry that the core folds by is exact.
    """
    m = np.arange(config.n)
    angle = 2 * np.pi * np.minimum(m, config.n - m) / config.n
    exact = np.stack([np.cos(angle), np.sin(angle) * np.sign(config.n - 2 * m)])
    codes: Codes = np.rint(exact * (2 ** twiddle_shift(config) / math.sqrt(config.n))).astype(int)
    return codes


@lru_cache(maxsize=8)
def twiddle_matrices(config: Config) -> Codes:
    """The twiddle of sample ``n`` in the cosine and the sine sum ``k``: shape (2, k, n)."""
    index = np.arange(config.n)
    matrices = twiddles(config)[:, np.outer(index, index) % config.n]
    matrices.flags.writeable = False
    return matrices


def fraction_bits(config: Config) -> int:
    """Fraction bits of the four quantities: the one that even and odd need, and the guard bits."""
    return 1 + config.guard_bits


def dropped_bits(config: Config) -> int:
    """How many low bits the one rounding takes off a cosine or sine sum."""
    return twiddle_shift(config) - fraction_bits(config)


def peak(config: Config, terms: tuple[Term, ...]) -> float:
    """A bound on the magnitude of the sum of ``terms``, in input codes, for every input.

    Before rounding, the sum is linear in the input, so its worst input is the sign pattern of a
    row of its matrix. Each rounded term adds its worst rounding error.
    """
    same = np.eye(config.n)
    mirrored = same[-np.arange(config.n)]
    rows = np.zeros((2, config.n, config.n))
    for term in terms:
        if term.summed:
            matrix = twiddle_matrices(config)[int(term.odd)] / 2 ** twiddle_shift(config)
        else:
            matrix = (same - mirrored if term.odd else same + mirrored) / 2
        rows[term.part] += term.sign * matrix
    error = worst_error(dropped_bits(config), config.rounding) / 2 ** fraction_bits(config)
    gain = np.abs(rows).sum(axis=(0, 2)).max()
    return float(gain * (1 << (config.bits - 1)) + error * sum(term.summed for term in terms))


@lru_cache(maxsize=256)
def output_peak(config: Config, recipe: Recipe) -> float:
    """The greatest :func:`peak` of a recipe's sums."""
    return max(peak(config, terms) for terms in recipe)


def _width(config: Config, recipe: Recipe) -> int:
    return Format.holding(output_peak(config, recipe), fraction_bits(config)).width


@lru_cache(maxsize=256)
def sum_format(config: Config) -> Format:
    """The format of a rounded cosine or sine sum."""
    recipe = tuple((Term(1, True, odd, 0),) for odd in (False, True))
    return Format(_width(config, recipe), fraction_bits(config))


@lru_cache(maxsize=256)
def fft_format(config: Config) -> Format:
    """The format of each part of the FFT's output."""
    return Format(_width(config, fft_recipe()), fraction_bits(config))


@lru_cache(maxsize=256)
def decoder_format(config: Config) -> Format:
    """The format of each part of every user's output."""
    return Format(_width(config, decoder_recipe(config.users)), fraction_bits(config) + 1)


def fold(parts: Codes) -> Codes:
    """``y[n] + y[-n]`` and ``y[n] - y[-n]`` along the last axis, stacked on a new first axis."""
    mirrored = parts[..., -np.arange(parts.shape[-1])]
    return np.stack([parts + mirrored, parts - mirrored])


def exact_sums(config: Config, parts: Codes) -> Codes:
    """Cosine and sine sums along the last axis, for k from 0 to N/2, stacked on a new first axis.

    They have ``twiddle_shift`` fraction bits. The core folds the frame first, which halves the
    products and gives the same integers. 24-bit samples and twiddles need 55 bits.
    """
    matrices = twiddle_matrices(config)[:, : config.n // 2 + 1].transpose(0, 2, 1)
    # Doubles multiply far faster than integers, and are exact up to 2**53.
    exact_in_doubles = config.n << (config.bits + config.twiddle_bits - 2) <= 1 << 53
    kind = np.float64 if exact_in_doubles else np.int64
    sums: Codes = (parts.reshape(-1, config.n).astype(kind) @ matrices.astype(kind)).astype(int)
    return sums.reshape(2, *parts.shape[:-1], config.n // 2 + 1)


def correlate(config: Config, parts: Codes) -> Codes:
    """:func:`exact_sums`, rounded to ``sum_format``. This is the core's only rounding."""
    return round_off(exact_sums(config, parts), dropped_bits(config), config.rounding)


def unfold(sums: Codes, n: int) -> Codes:
    """Sums for k up to N/2, extended to every k: the cosine sums are even, the sine sums odd."""
    k = np.arange(n)
    whole = sums[..., np.minimum(k, n - k)]
    whole[1, ..., n // 2 + 1 :] *= -1
    return whole


def combine(recipe: Recipe, folded: Codes, sums: Codes) -> Codes:
    """Add up each field's terms, exactly: two of shape (2, 2, ...) to shape (fields, ...).

    The first axis of ``folded`` and ``sums`` is ``Term.odd``, and the second is ``Term.part``.
    """
    fields = np.zeros((len(recipe), *sums.shape[2:]), np.int64)
    for field, terms in zip(fields, recipe, strict=True):
        for term in terms:
            add = np.add if term.sign > 0 else np.subtract
            add(field, (sums if term.summed else folded)[int(term.odd), term.part], out=field)
    return fields


def _run(config: Config, recipe: Recipe, fmt: Format, codes: Codes) -> Codes:
    outputs = len(recipe) // 2
    result = np.empty((len(codes), outputs, config.n, 2), np.int32 if fmt.width <= 32 else np.int64)
    step = _CHUNK_SAMPLES // config.n
    for start in range(0, len(codes), step):
        parts = np.moveaxis(codes[start : start + step], 2, 0).astype(np.int64, order="C")
        sums = unfold(correlate(config, parts), config.n)
        fields = combine(recipe, fold(parts) << config.guard_bits, sums)
        result[start : start + step] = fields.reshape(outputs, 2, -1, config.n).transpose(
            2, 0, 3, 1
        )
    return result


def fft(config: Config, codes: Codes) -> Codes:
    """The unitary DFT of codes of shape (frames, N, 2), in ``fft_format`` and natural order."""
    return _run(config, fft_recipe(), fft_format(config), codes)[:, 0]


def decode(config: Config, codes: Codes) -> Codes:
    """Codes of shape (frames, N, 2) to shape (frames, users, N, 2), in ``decoder_format``."""
    return _run(config, decoder_recipe(config.users), decoder_format(config), codes)
