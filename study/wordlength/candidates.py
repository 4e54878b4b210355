"""What ``study wordlength`` does to a candidate core: predict it, measure it, route it."""

import itertools
import math
from dataclasses import asdict, dataclass

from ...model.accuracy.prediction import Prediction, predict
from ...model.config import Config
from ...model.engine import FixedEngine
from ...model.errors import InputError, as_written
from ...model.link.channel import noise_rms
from ...model.targets import ECP5, ICE40
from ..ber.trials import input_full_scale, link_of, measured_loss_db, sample_powers
from ..growth import Reuse, Saved
from ..store import Row
from ..sweep import OUTPUT_OPTIONS, Axes, Point, config_of, with_core
from ..workers import Result, version
from .cost import estimate_cost
from .signal import Signal, noise_frames

WIDTHS = ("bits", "guard_bits", "twiddle_bits", "output_bits")
"""The options of which more makes a core both dearer and better. ``None`` is the most."""

SCREENED = ("bits", "guard_bits", *OUTPUT_OPTIONS)
"""The options whose values one :class:`Screening` covers. Every other value gets a point."""

_ON_NOISE = ("sqnr_db", "total_sqnr_db", "rms_lsb", "max_lsb")
_LINK_SYMBOLS = 1 << 12
_MOST_LINK_SAMPLES = 1 << 19


def point_of(row: Row) -> Point:
    """The options that name a candidate."""
    return asdict(config_of(row)) | {"block": row["block"]}


def refusal(point: Point) -> str | None:
    """Why the core at ``point`` cannot have its output, if it cannot."""
    try:
        with_core(point)
    except InputError as error:
        return as_written(error)
    return None


def _costs(config: Config, block: str, target: str) -> Row:
    costs = {name: estimate_cost(config, block, name) for name in {target, ECP5.name, ICE40.name}}
    return costs[target]._asdict() | {f"dsp_{x.name}": costs[x.name].dsp for x in (ECP5, ICE40)}


def _expected_loss_db(config: Config, expected: Prediction, link_point: Point) -> float:
    """The input's rounding and the decoder's error, as they add to the channel's noise."""
    link, ebn0_db = link_of(link_point), link_point["ebn0_db"]
    full_scale = input_full_scale(link, ebn0_db)
    # The twiddles' error goes with the signal's power: full-scale noise has 1/3 in each part.
    level = float(sample_powers(link, ebn0_db).mean()) / full_scale**2 / (config.parts / 3)
    error = expected.rounding_lsb**2 + level * expected.twiddle_lsb**2
    # With four users or a real core, a user's error is wholly even or wholly odd.
    added = 1 / 12 + error * (2 if link.groups == 4 or config.real else 1)
    noise = noise_rms(link, ebn0_db) * 2 ** (config.bits - 1) / full_scale
    return 10 * math.log10(1 + added / noise**2)


@dataclass(frozen=True)
class Screening:
    """Predicts the candidates that share a point's twiddles, which are the slow part.

    They are those combinations of ``widths`` that can be built. The predictions in the point's
    ``earlier`` result are reused, but not its costs, which change with the release's hardware.
    """

    widths: Axes
    target: str
    link: Point | None

    def judge(self, point: Point, saved: Saved) -> Reuse:
        """Say whether ``saved`` has all of the candidates, or only some."""
        same = all(saved.options.get(name) == values for name, values in self.widths.items())
        return Reuse.WHOLE if same and saved.version == version() else Reuse.PART

    def _predict(self, config: Config, block: str) -> Row:
        expected = predict(config, block)
        row = {"bound_lsb": expected.bound_lsb, "expected_rms_lsb": expected.rms_lsb}
        row["expected_sqnr_db"] = expected.sqnr_db
        row["expected_total_sqnr_db"] = expected.total_sqnr_db
        if self.link:
            row["expected_loss_db"] = _expected_loss_db(config, expected, self.link)
        return row

    def __call__(self, point: Point) -> Result:
        earlier = point["earlier"].result["candidates"] if "earlier" in point else []
        known, names = {config_of(row): row for row in earlier}, [*reversed(self.widths)]
        rows, block = [], point["block"]
        for values in itertools.product(*(self.widths[name] for name in names)):
            candidate = point | dict(zip(names, values, strict=True))
            if not refusal(candidate):
                config = config_of(candidate)
                costs = _costs(config, block, self.target)
                figures = known.get(config) or self._predict(config, block)
                rows.append(point_of(candidate) | costs | figures | costs)
        return {"candidates": rows}


@dataclass(frozen=True)
class Verification:
    """Measures a candidate in the integer model, and on the ``link`` if there is one.

    It takes the user's ``signal`` if there is one, and full-scale noise otherwise.
    """

    seed: int
    link: Point | None
    signal: Signal | None

    def judge(self, point: Point, saved: Saved) -> Reuse:
        """Reuse a measurement only if it took as many frames."""
        same = self.signal is None or (
            saved.options["frames"] == self.signal.frames and "saturated" in saved.result
        )
        return Reuse.WHOLE if same else Reuse.NONE

    def __call__(self, point: Point) -> Result:
        config = config_of(point)
        result = (self.signal or Signal(noise_frames(config.n))).measure(point, self.seed)
        if self.signal is None:
            result = {name: result[name] for name in _ON_NOISE}
        if self.link:
            frames = -(-_LINK_SYMBOLS // sum(link_of(self.link).loads))
            frames = min(frames, _MOST_LINK_SAMPLES // config.n)
            result["loss_db"] = measured_loss_db(FixedEngine(config), self.link, self.seed, frames)
        return result


@dataclass(frozen=True)
class Routing:
    """Places and routes a candidate on the named ``device``."""

    device: str

    def __call__(self, point: Point) -> Result:
        from ...boards.devices import find_device
        from ...boards.toolchain.fit import DoesNotFit
        from ...boards.toolchain.synthesis import counted_mhz, synthesize
        from ...hdl import core
        from ...hdl.options import Options

        device = find_device(self.device)
        build = core.fft if point["block"] == "fft" else core.decoder
        try:
            config = config_of(point)
            usage = synthesize(build(config, Options(device.target_for(config.arch))), self.device)
        except DoesNotFit as error:
            return {"fits": False, "misfit": as_written(error).split(":")[0]}
        result = {"fits": True, "fmax_mhz": counted_mhz(usage, device), "lut": usage.lut}
        return result | {"ff": usage.ff, "routed_dsp": usage.dsp, "ram": usage.ram}
