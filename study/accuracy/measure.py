"""The errors of one core on one stimulus, gathered batch by batch in bounded memory."""

from dataclasses import dataclass

import numpy as np

from ...model import core
from ...model.accuracy.prediction import decibels
from ...model.accuracy.stages import range_used
from ...model.accuracy.stimuli import users_signal
from ...model.codes import Codes, Samples, quantize
from ...model.config import Config
from ...model.eigen import dimension
from ...model.engine import CodeEngine, Engine
from ...model.output import output_of
from .exact import exact_outputs
from .places import Place, places, rounded_output
from .totals import Totals, energy


def _complex(codes: Codes) -> Samples:
    return np.ascontiguousarray(codes, dtype=float).view(complex)[..., 0]


def _computed(engine: Engine, config: Config, block: str, codes: Codes) -> tuple[Samples, Place]:
    """The engine's complex outputs, of shape (outputs, frames, N), and the place that they are."""
    fmt = (core.fft_format if block == "fft" else core.decoder_format)(config)
    if not isinstance(engine, CodeEngine):
        return exact_outputs(_complex(codes), block, config.users), Place("output", fmt, 0.0)
    found = engine.fft_codes(codes)[:, np.newaxis] if block == "fft" else engine.decode_codes(codes)
    outputs = np.multiply(found.swapaxes(0, 1), 2.0**-fmt.fraction_bits, order="C")
    return outputs.view(complex)[..., 0], Place("output", fmt, range_used(found, fmt))


@dataclass(frozen=True)
class Meter:
    """Measures ``block`` on ``engine``. With ``stages``, each place in the integer model too."""

    engine: Engine
    config: Config
    block: str
    stages: bool

    def add(self, totals: Totals, batch: Samples) -> None:
        """Add frames in input codes, before their rounding, to ``totals``.

        Like ``decode``, the decoder keeps only the real part for real frames.
        """
        config, block = self.config, self.block
        codes, clipped = quantize(batch, config.bits, 2.0 ** (config.bits - 1))
        totals.add_input(batch, clipped)
        before = self.engine.saturated
        outputs, last = _computed(self.engine, config, block, codes)
        totals.saturated += self.engine.saturated - before
        given = _complex(codes)
        exact, strayed = (exact_outputs(x, block, config.users) for x in (given, given - batch))
        real = block == "decoder" and totals.real
        totals.add(*(x.real if real else x for x in (outputs, exact, strayed)))
        if not self.stages:
            return
        if not output_of(config, block).is_exact:
            last = rounded_output(config, block, codes, real)
        for place in (*places(config, block, codes, real), last):
            new = {"stage": place.name, "width": place.format.width, "range_used": 0.0}
            row = totals.places.setdefault(place.name, new)
            row["range_used"] = max(row["range_used"], place.used)
            for cause in ("rounding", "twiddle", "saturation"):
                if (error := getattr(place, cause)) is not None:
                    row[f"{cause}_lsb"] = row.get(f"{cause}_lsb", 0.0) + error


def crosstalk_column(sender: int | str, hearer: int | str) -> str:
    """The name of the column for one pair of users."""
    return f"crosstalk_{sender}_into_{hearer}_db"


def crosstalk(
    engine: Engine, config: Config, frames: int, rng: np.random.Generator
) -> dict[str, float]:
    """The power at each other user's output, over a lone full-scale sender's own, in dB."""
    leaks = {}
    for place, sender in enumerate(config.user_ids):
        if dimension(config.n, sender) == 0:
            continue
        signal = users_signal(config, (sender,), frames, rng)
        codes, _ = quantize(signal, config.bits, 2.0 ** (config.bits - 1))
        outputs, _ = _computed(engine, config, "decoder", codes)
        powers = [energy(output) for output in outputs]
        for hearer, power in zip(config.user_ids, powers, strict=True):
            if hearer != sender:
                leaks[crosstalk_column(sender, hearer)] = decibels(power, powers[place])
    return leaks
