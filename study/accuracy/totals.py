"""Running totals of a core's errors. They can be saved, and added to later with no change."""

import base64
import copy
import math
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from ...model.accuracy.prediction import decibels
from ...model.accuracy.stages import as_parts, as_samples
from ...model.codes import Samples
from ...model.real.fft import with_last_bin
from ..workers import Result

_BINS = 128
_GRAIN = 2.0**-20


def energy(values: Samples) -> float:
    """The sum of the squares of all real and imaginary parts."""
    flat = np.ascontiguousarray(values).view(float).ravel()
    return float(np.einsum("i,i->", flat, flat))


def _zero() -> Samples:
    return np.zeros(1)


@dataclass
class Totals:
    """Sums over the frames, in input codes. ``drive`` is the input's energy, before its rounding.

    ``signal``, ``noise`` and ``total_noise`` are the energies of the exact outputs, of the core's
    error, and of that error with the input's own. They have the shape (outputs, N). With
    ``spectrum``, so do ``ideal``, for the unrounded input, and ``computed``. ``sums`` adds up the
    errors, in the shape (outputs, N, parts). ``places`` has a row for each place in the core.

    With ``profile``, ``peaks`` holds each output index, and ``histogram`` counts the errors in
    equal bins from ``-reach`` to ``reach``.

    A real FFT's output is ``packed``: it has N/2 samples, which stand for N/2 + 1 indices.
    """

    profile: bool = False
    spectrum: bool = False
    packed: bool = False
    real: bool = False
    frames: int = 0
    clipped: int = 0
    saturated: int = 0
    drive: float = 0.0
    peak: float = 0.0
    reach: float = _GRAIN
    places: dict[str, dict[str, Any]] = field(default_factory=dict)
    signal: Samples = field(default_factory=_zero)
    noise: Samples = field(default_factory=_zero)
    total_noise: Samples = field(default_factory=_zero)
    ideal: Samples = field(default_factory=_zero)
    computed: Samples = field(default_factory=_zero)
    sums: Samples = field(default_factory=_zero)
    peaks: Samples = field(default_factory=_zero)
    histogram: Samples = field(default_factory=_zero)

    def _indexed(self, values: Samples) -> Samples:
        """An array of shape (outputs, samples, parts), with a row for each index."""
        return as_parts(with_last_bin(as_samples(values))) if self.packed else values

    def _by_index(self, values: Samples) -> Samples:
        """The energy at each index, of the shape (outputs, frames, samples, parts)."""
        outputs, frames, samples, _ = values.shape
        flat = values.reshape(outputs, frames, -1)
        energies = np.einsum("ufk,ufk->uk", flat, flat).reshape(outputs, samples, -1)
        return np.asarray(self._indexed(energies).sum(axis=-1))

    @property
    def _n(self) -> int:
        return int(self.sums.shape[1]) << self.packed

    def add_input(self, batch: Samples, clipped: int) -> None:
        """Count the frames that go in."""
        self.real = not np.iscomplexobj(batch)
        self.frames += len(batch)
        self.clipped += clipped
        self.drive += energy(batch)

    def add(self, outputs: Samples, exact: Samples, strayed: Samples) -> None:
        """Count what comes out. The arrays have the shape (outputs, frames, N), and are used up.

        ``exact`` is for the same input codes. ``strayed`` is the exact output for the input's
        rounding and clipping alone.
        """
        outputs, exact, total = map(as_parts, (outputs, exact, strayed))
        self.signal = self.signal + self._by_index(exact)
        if self.spectrum:
            self.ideal = self.ideal + self._by_index(exact - total)
            self.computed = self.computed + self._by_index(outputs)
        error = np.subtract(outputs, exact, out=outputs)
        total += error
        self.noise = self.noise + self._by_index(error)
        self.total_noise = self.total_noise + self._by_index(total)
        self.sums = self.sums + error.sum(axis=1)
        sizes = np.abs(error, out=total)
        self.peak = max(self.peak, float(sizes.max()))
        if self.profile:
            self.peaks = np.maximum(self.peaks, self._indexed(sizes.max(axis=1)).max(axis=-1))
            self._count(error.ravel())

    def _count(self, errors: Samples) -> None:
        """Add ``errors`` to the histogram, whose bins merge in pairs until it holds the largest.

        So the final bins do not depend on the order of the batches. ``errors`` is used up.
        """
        counts = np.broadcast_to(self.histogram, _BINS)
        while self.reach <= round(self.peak / _GRAIN) * _GRAIN:
            self.reach *= 2
            counts = np.pad(counts.reshape(-1, 2).sum(axis=1), _BINS // 4)
        # Many errors lie on the bins' edges, where the last bits of a double must not decide.
        errors *= 1 / _GRAIN
        np.rint(errors, out=errors)
        errors *= _GRAIN * _BINS / 2 / self.reach
        errors += _BINS // 2
        self.histogram = counts + np.bincount(errors.astype(np.intp), minlength=_BINS)

    def _spectrum(self, bits: int) -> dict[str, list[float]]:
        """Each bin's mean power, in dB against that of a full-scale tone on a bin."""
        tone = self._n * 4.0 ** (bits - 1) / (4 if self.real else 1)
        energies = {"exact_dbfs": self.ideal, "fixed_dbfs": self.computed}
        energies |= {"total_error_dbfs": self.total_noise, "error_dbfs": self.noise}
        with np.errstate(divide="ignore"):
            return {
                name: np.round(10 * np.log10(values[0] / self.frames / tone), 2).tolist()
                for name, values in energies.items()
            }

    def figures(self, bits: int) -> Result:
        """A row's figures for an input of ``bits`` bits, and the tables that were gathered."""
        components, samples = self.frames * self.sums.size, self.frames * self._n
        signal, noise, total = (float(x.sum()) for x in (self.signal, self.noise, self.total_noise))
        strongest, tone = float(self.signal.max()), 4.0 ** (bits - 1) / (2 if self.real else 1)
        result: Result = {
            "frames": self.frames,
            "sqnr_db": decibels(signal, noise),
            "rms_lsb": math.sqrt(noise / components),
            "max_lsb": self.peak,
            "bias_lsb": float(np.abs(self.sums).max()) / self.frames,
            "total_sqnr_db": decibels(signal, total),
            "clipped": self.clipped,
            "saturated": self.saturated,
            "sfdr_db": decibels(strongest, float(self.noise.max())),
            "total_sfdr_db": decibels(strongest, float(self.total_noise.max())),
            "enob": bits - math.log2(12 * total / components) / 2 if total else math.inf,
            "level_dbfs": decibels(self.drive / samples, tone),
            "stages": [
                {k: math.sqrt(v / components) if k.endswith("_lsb") else v for k, v in row.items()}
                for row in self.places.values()
            ],
        }
        if self.spectrum:
            result["spectrum"] = self._spectrum(bits)
        if self.profile:
            parts = self._indexed(np.ones_like(self.sums)).sum(axis=-1)
            result["outputs"] = {
                "rms_lsb": np.sqrt(self.noise / self.frames / parts).tolist(),
                "max_lsb": self.peaks.tolist(),
                "bias_lsb": (self._indexed(abs(self.sums)).max(axis=-1) / self.frames).tolist(),
            }
            edges = np.linspace(-self.reach, self.reach, _BINS + 1).tolist()
            first, last = np.flatnonzero(self.histogram)[[0, -1]]
            result["histogram"] = [
                {"from_lsb": edges[k], "to_lsb": edges[k + 1], "count": int(self.histogram[k])}
                for k in range(first, last + 1)
            ]
        return result

    def to_json(self) -> dict[str, Any]:
        """A copy that JSON can hold. An array is its shape, and its doubles in base 64."""
        state = copy.deepcopy(vars(self))
        for name, value in state.items():
            if isinstance(value, np.ndarray):
                state[name] = [value.shape, base64.b64encode(value.astype("<f8").data).decode()]
        return state

    @classmethod
    def from_json(cls, state: dict[str, Any]) -> Self:
        """The inverse of :meth:`to_json`."""
        values = copy.deepcopy(state)
        for name in (each.name for each in fields(cls) if each.type == Samples):
            shape, text = state[name]
            values[name] = np.frombuffer(base64.b64decode(text), "<f8").reshape(shape)
        return cls(**values)
