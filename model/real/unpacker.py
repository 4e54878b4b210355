"""From the half-length spectrum to that of the real frame. Mirrored by ``hdl.real.unpacker``.

The streaming FFT takes ``z[n] = y[2n] + j y[2n+1]``, and scales its sums by 1/sqrt(N). Call the
result Z. The spectra of the even and of the odd samples are mixed in Z, and its even and odd parts
E and O separate them:

    Y[k] = (Re E + j Im O) - j W^k (Re O + j Im E),    W = exp(-2 pi j / N)

Only the product with W^k is rounded. ``Y[0]`` and ``Y[N/2]`` are both real, and share bin 0.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..codes import Codes, Format
from ..config import Config
from ..rounding import worst_error
from ..streaming.plan import Rotation, plan
from ..streaming.rotator import rotate
from ..streaming.splitter import split, split_format
from ..streaming.twiddles import turns


@dataclass(frozen=True, eq=False)
class Unpacking:
    """The unpacker's rotation, and the real FFT's output. No input overflows either."""

    parts: Format
    """That of E and O."""
    whole: Rotation
    """The table that would follow a butterfly on the whole frame. Its second half is W^k."""
    output: Format
    peak: float
    """No part of an output is beyond this, in input codes."""

    @property
    def rotation(self) -> Rotation:
        """The rotation by W^k, for each k below N/2."""
        half = len(self.whole.exact) // 2
        return replace(
            self.whole, exact=self.whole.exact[half:], twiddles=self.whole.twiddles[:, half:]
        )


@lru_cache(maxsize=64)
def unpacking(config: Config) -> Unpacking:
    """The unpacker of a real ``config``. docs/real.md derives its bounds."""
    packed = plan(config)
    parts, drop = split_format(packed.output), config.twiddle_bits - 2
    exact, unit = turns(config.n, 2), 2.0**-drop
    twiddles = np.rint(np.stack([exact.real, exact.imag]) / unit).astype(np.int64)
    miss = float(np.abs((twiddles[0] + 1j * twiddles[1]) * unit - exact).max())
    # Each of the two terms is a sum of N/2 real samples, each turned by some angle.
    reach = math.sqrt(config.n) / 2 * 2 ** (config.bits - 1)
    difference = Format.holding(reach + math.sqrt(2) * packed.error, parts.fraction_bits)
    rounding = math.sqrt(2) * worst_error(drop, config.rounding) / 2**parts.fraction_bits
    error = packed.error * (1 + miss) + reach * miss + rounding
    turned = Format.holding(reach + error, parts.fraction_bits)
    whole = Rotation(exact, twiddles, unit, difference.width, drop, turned, 2, constant=False)
    peak = 2 * reach + packed.error + error
    return Unpacking(parts, whole, Format.holding(peak, parts.fraction_bits), peak)


def unpack(config: Config, packed: Codes) -> Codes:
    """The planes of Y below N/2, from those of Z. Their type must hold the output."""
    even, odd = split(packed)
    turned = rotate(np.stack([odd[0], even[1]]), unpacking(config).rotation, config.rounding)
    spectrum = np.stack([even[0] + turned[1], odd[1] - turned[0]])
    spectrum[1, 0] = even[0, 0] - turned[1, 0]
    return spectrum
