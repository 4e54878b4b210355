"""The factors of each rotation, in the streaming core and in the lean one.

On blocks of L, write ``n = (L/4) n1 + (L/16) n2 + n3`` and ``k = k1 + 4 k2 + 16 k3``. The streaming
core rotates by ``W_L^(k1 (n2 L/16 + n3))`` after a stage. The lean core rotates there only by
``W_16^(k1 n2)``, which takes three constants, and defers the rest to the next stage's rotation,
``W_L^(n3 (k1 + 4 k2))``. That is radix-2^4 placement. The last rotation of either core takes no
other constants, so the lean core's pairs are counted from there.
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..config import Config

Factors = NDArray[np.complex128]

_CONSTANT_LENGTHS = (8, 16, 128, 256, 2048, 4096, 32768, 65536)
_MISS_IN_STEPS = 3 / 16
"""On full-scale noise, a miss of this size has a seventh of the power of a rounding."""


@cache
def bit_reversal(n: int) -> NDArray[np.intp]:
    """The index at each position of a bit-reversed frame. It is its own inverse."""
    order = np.zeros(1, np.intp)
    while len(order) < n:
        order = np.concatenate([2 * order, 2 * order + 1])
    order.setflags(write=False)
    return order


def turns(length: int, radix: int = 4) -> Factors:
    """The twiddles that follow ``radix``-point DFTs across a block, whose bins are bit-reversed."""
    exponents = np.outer(bit_reversal(radix), np.arange(length // radix)).ravel()
    return np.exp(-2j * np.pi * exponents / length)


def is_constant(config: Config, length: int) -> bool:
    """Whether the rotation after the stage on blocks of ``length`` is made of shifts and adds."""
    lean = config.arch == "lean" and length in _CONSTANT_LENGTHS
    return lean or (config.real and length <= 8)


def rotated_lengths(config: Config) -> list[int]:
    """The block length of each stage that ends in a rotation.

    The last stage has none, unless it is the only stage of a real core, which must still scale.
    """
    lengths = [config.bins >> shift for shift in range(0, config.bins.bit_length() - 3, 2)]
    return lengths or [config.bins] * config.real


def rotation_scale(config: Config, length: int) -> float:
    """A rotation halves. Ahead of a last single butterfly, it takes on that one's 1/sqrt(2).

    A real core's last rotation also takes on the 1/sqrt(2) of the unpacker's butterfly.
    """
    return math.sqrt(0.25 / 2 ** ((length == 8) + (config.real and length <= 16)))


def spare_bits(config: Config, length: int) -> int:
    """A rotation that scales by 1/4 has room in its twiddles for one more fraction bit."""
    return int(rotation_scale(config, length) == 0.25)


def rotation_fraction_bits(config: Config, length: int) -> int:
    """No multiplier follows the last rotation, so more fraction bits are nearly free there."""
    return config.guard_bits + {16: 1, 8: 2, 4: 3}.get(length, 0)


def factors(config: Config, length: int) -> Factors:
    """One period of the exact factors after the stage on blocks of ``length``, with the scaling."""
    if is_constant(config, length) and length > 16:
        unscaled = turns(16).repeat(length // 16)
    elif is_constant(config, 4 * length) and length < config.bins:
        unscaled = turns(4 * length, 16)
    else:
        unscaled = turns(length)
    return rotation_scale(config, length) * unscaled


def nearest(exact: Factors, bits: int) -> Factors:
    """``exact`` as twiddles of ``bits`` bits hold it."""
    return np.asarray(np.round(exact * 2 ** (bits - 1)) / 2 ** (bits - 1))


@lru_cache(maxsize=256)
def constant_bits(config: Config) -> int:
    """The width of constants made of adders: ``twiddle_bits``, or fewer if no sample would tell.

    Every bit costs adders, and cannot show once a full-scale sample's miss is well under a step
    of the first rounding. At 12 bits the lean core has 473/512, 196/512 and 362/512.
    """
    lengths = [length for length in rotated_lengths(config) if is_constant(config, length)]
    if not lengths:
        return config.twiddle_bits
    tables = [2 ** spare_bits(config, x) * factors(config, x)[:: max(x // 16, 1)] for x in lengths]
    allowed = _MISS_IN_STEPS / 2 ** (config.bits - 1 + rotation_fraction_bits(config, config.bins))
    for bits in range(2, config.twiddle_bits):
        if all(np.mean(np.abs(nearest(x, bits) / x - 1) ** 2) <= allowed**2 for x in tables):
            return bits
    return config.twiddle_bits
