"""A snapshot of the ADC, as a file of samples or as a picture."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...model.codes import Codes, Samples
from ...model.errors import InputError
from ...model.modem.modem import ADC_BITS, SAMPLE_RATE, SUPPLY_VOLTS
from ..link.plot import PICTURES
from ..output import whole_file
from ..writing import write_samples

_DETAIL_SAMPLES = 450


def _is_picture(path: Path | str) -> bool:
    return Path(path).suffix.lower() in PICTURES


def check_snapshot_name(path: Path | str) -> None:
    """Refuse a name that is neither a picture's, nor that of a format which can hold volts."""
    if _is_picture(path):
        return
    with tempfile.TemporaryDirectory(prefix="eigenrac-") as scratch:
        try:
            write_samples(Path(scratch, Path(path).name), [0.5], sample_rate=SAMPLE_RATE)
        except InputError:
            raise InputError(
                f"`--scope` cannot save volts as {path}: end the name in {', '.join(PICTURES)} for "
                "a picture, or in .csv, .npy, .mat or .sigmf-meta for samples"
            ) from None


def _draw(volts: Samples, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6), layout="constrained")
    whole, detail = figure.subplots(2)
    microseconds = np.arange(len(volts)) * 1e6 / SAMPLE_RATE
    whole.plot(microseconds, volts, linewidth=0.6)
    whole.set_ylim(0, SUPPLY_VOLTS)
    whole.set_title(
        f"{len(volts)} samples: mean {volts.mean():.3f} V, rms about the mean "
        f"{1000 * volts.std():.1f} mV",
        fontsize=10,
        loc="left",
    )
    detail.plot(microseconds[:_DETAIL_SAMPLES], volts[:_DETAIL_SAMPLES], ".-", ms=3, lw=0.6)
    detail.set_title(f"the first {_DETAIL_SAMPLES}", fontsize=10, loc="left")
    for axes in (whole, detail):
        axes.set(xlabel="time (µs)", ylabel="the ADC's input (V)")
        axes.margins(x=0)
        axes.grid(color="0.9")
    figure.savefig(path, dpi=100)


def save_snapshot(path: Path | str, codes: Codes, *, inputs: Iterable[Path] = ()) -> None:
    """Save the ADC's ``codes`` in volts, in the picture or sample format that ``path`` names."""
    check_snapshot_name(path)
    volts = codes * (SUPPLY_VOLTS / 2**ADC_BITS)
    if _is_picture(path):
        with whole_file(path, inputs=inputs) as staged:
            _draw(volts, staged)
    else:
        write_samples(path, volts, inputs=inputs, variable="volts", sample_rate=SAMPLE_RATE)
