"""The errors of one core on one stimulus, gathered batch by batch in bounded memory."""

from dataclasses import dataclass

import numpy as np

from ...model import core
from ...model.accuracy.prediction import decibels
from ...model.accuracy.stages import as_samples, range_used
from ...model.accuracy.stimuli import users_signal
from ...model.codes import Codes, Format, Samples, quantize
from ...model.config import Config, at_full_width
from ...model.eigen import dimension
from ...model.engine import CodeEngine, Engine, FixedEngine
from ...model.output import output_of
from .exact import exact_outputs
from .places import Place, places, rounded_output
from .totals import Totals, energy


def _codes(engine: CodeEngine, block: str, codes: Codes) -> Codes:
    """The engine's output, of shape (frames, outputs, samples, parts)."""
    return engine.fft_codes(codes)[:, np.newaxis] if block == "fft" else engine.decode_codes(codes)


def _values(found: Codes, fmt: Format) -> Samples:
    """The values of :func:`_codes`, of shape (outputs, frames, samples)."""
    return as_samples(np.multiply(found.swapaxes(0, 1), 2.0**-fmt.fraction_bits, order="C"))


def _quantized(config: Config, frames: Samples) -> tuple[Codes, int]:
    return quantize(frames, config.bits, 2.0 ** (config.bits - 1), real=config.real)


@dataclass(frozen=True)
class Meter:
    """Measures ``block`` on ``engine``. With ``stages``, each place in the integer model too."""

    engine: Engine
    config: Config
    block: str
    stages: bool

    def _run(self, totals: Totals, codes: Codes, real: bool) -> tuple[Samples, Place]:
        """The engine's outputs, and the place that they are. It counts those that saturate."""
        engine, config, block = self.engine, self.config, self.block
        output, whole = output_of(config, block), None
        if not isinstance(engine, CodeEngine):
            exact = exact_outputs(config, block, as_samples(codes))
            return exact, Place("output", output.format, 0.0)
        if self.stages and not output.is_exact:
            whole = _codes(FixedEngine(at_full_width(config)), block, codes)
        if whole is not None and isinstance(engine, FixedEngine):
            found, over = output.narrowed(whole)
            totals.saturated += 0 if over is None else int(over.any(axis=(1, 3)).sum())
        else:
            before, found = engine.saturated, _codes(engine, block, codes)
            totals.saturated += engine.saturated - before
        if whole is not None:
            return _values(found, output.format), rounded_output(output, whole, real)
        used = range_used(found, output.format)
        return _values(found, output.format), Place("output", output.format, used)

    def add(self, totals: Totals, batch: Samples) -> None:
        """Add frames in input codes, before their rounding, to ``totals``.

        Like ``decode``, the decoder keeps only the real part for real frames.
        """
        config, block = self.config, self.block
        codes, clipped = _quantized(config, batch)
        totals.add_input(batch, clipped)
        real, given = block == "decoder" and totals.real, as_samples(codes)
        outputs, last = self._run(totals, codes, real)
        exact, strayed = (exact_outputs(config, block, x) for x in (given, given - batch))
        totals.add(*(x.real if real else x for x in (outputs, exact, strayed)))
        if not self.stages:
            return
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
        codes, _ = _quantized(config, signal)
        if isinstance(engine, CodeEngine):
            outputs = _values(_codes(engine, "decoder", codes), core.decoder_format(config))
        else:
            outputs = exact_outputs(config, "decoder", as_samples(codes))
        powers = [energy(output) for output in outputs]
        for hearer, power in zip(config.user_ids, powers, strict=True):
            if hearer != sender:
                leaks[crosstalk_column(sender, hearer)] = decibels(power, powers[place])
    return leaks
