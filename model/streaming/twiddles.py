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
    return config.arch == "lean" and length in _CONSTANT_LENGTHS


def rotation_scale(length: int) -> float:
    """A rotation halves. Ahead of a last single butterfly, it takes on that one's 1/sqrt(2)."""
    return math.sqrt(0.125) if length == 8 else 0.5


def rotation_fraction_bits(config: Config, length: int) -> int:
    """No multiplier follows the last rotation, so more fraction bits are nearly free there."""
    return config.guard_bits + {16: 1, 8: 2}.get(length, 0)


def factors(config: Config, length: int) -> Factors:
    """One period of the exact factors after the stage on blocks of ``length``, with the scaling."""
    if is_constant(config, length) and length > 16:
        unscaled = turns(16).repeat(length // 16)
    elif is_constant(config, 4 * length) and length < config.n:
        unscaled = turns(4 * length, 16)
    else:
        unscaled = turns(length)
    return rotation_scale(length) * unscaled


def nearest(exact: Factors, bits: int) -> Factors:
    """``exact`` as twiddles of ``bits`` bits hold it."""
    return np.asarray(np.round(exact * 2 ** (bits - 1)) / 2 ** (bits - 1))


@lru_cache(maxsize=256)
def constant_bits(config: Config) -> int:
    """The width of the lean core's constants: ``twiddle_bits``, or fewer if no sample would tell.

    Every bit costs adders, and cannot show once a full-scale sample's miss is well under a step
    of the first rounding. At 12 bits the constants are 473/512, 196/512 and 362/512.
    """
    if config.arch != "lean":
        return config.twiddle_bits
    lengths = (config.n >> 2 * stage for stage in range(config.n.bit_length() // 2))
    tables = [factors(config, min(size, 16)) for size in lengths if is_constant(config, size)]
    allowed = _MISS_IN_STEPS / 2 ** (config.bits - 1 + rotation_fraction_bits(config, config.n))
    for bits in range(2, config.twiddle_bits):
        if all(np.mean(np.abs(nearest(x, bits) / x - 1) ** 2) <= allowed**2 for x in tables):
            return bits
    return config.twiddle_bits
