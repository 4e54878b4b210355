"""Reading a file of ``tdata`` words as samples, by an export's fields, scale, lanes and order."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.codes import Codes
from ...model.config import flag
from ...model.errors import InputError
from ...model.streaming.plan import bit_reversal
from ..opening import open_words
from ..options import ReadOptions
from ..storage import Storage, listed, warn
from ..table import SampleTable, pair_type, stored_table
from .capture import PortCapture
from .columns import find_side
from .layout import Tdata
from .manifest import Manifest, read_manifest

_SETTLED = ("word_bits", "packing", "unsigned", "layout")


def _signals(tdata: Tdata) -> dict[str, list[int]]:
    """The fields of each signal: ``x1_re`` and ``x1_im`` are ``x1``, and ``im`` joins ``re``."""
    signals: dict[str, list[int]] = {}
    for place, field in enumerate(tdata.fields):
        name = "re" if field.name == "im" else field.name.removesuffix("_re").removesuffix("_im")
        signals.setdefault(name, []).append(place)
    return signals


def _chosen_fields(name: str, tdata: Tdata, wanted: list[str]) -> list[int]:
    signals = _signals(tdata)
    if not wanted and (len(signals) == 1 or "re" in signals):
        return signals.get("re") or next(iter(signals.values()))
    if len(wanted) != 1 or wanted[0] not in signals:
        raise InputError(
            f"the {tdata.side} words in {name} hold {listed(signals)}: "
            f"choose one with `--columns`, such as `--columns {next(iter(signals))}`"
        )
    return signals[wanted[0]]


def _input_rows(capture: PortCapture, length: int) -> Iterator[Codes]:
    """The samples as the core sees them. Those of a last, unfinished frame are not padded."""
    lanes, short = capture.tdata.lanes, 0
    for frames in capture.frames(length):
        short += sum(extent.ended and extent.length * lanes < length for extent in frames.extents)
        rows, last = frames.codes.reshape(-1, frames.codes.shape[-1]), frames.extents[-1]
        yield rows if last.ended else rows[: len(rows) - length + last.length * lanes]
    if short:
        warn(f"tlast ends {short} of the frames in {capture.name} early, so zeros fill them")


def _output_rows(capture: PortCapture, manifest: Manifest, trim: bool) -> Iterator[Codes]:
    """The samples in natural order, from the first whole frame on."""
    length, lanes = manifest.frame_length(capture.tdata), capture.tdata.lanes
    natural, number = manifest.order == "natural", 0
    for frames in capture.frames(length):
        ordered = frames.codes if natural else frames.codes[:, bit_reversal(length)]
        for codes, extent in zip(ordered, frames.extents, strict=True):
            count, number = extent.length * lanes, number + 1
            if count == length or (natural and not extent.ended):
                yield codes[:count]
            elif extent.ended and number == 1:
                warn(f"{capture.name} starts inside a frame, so {count} samples are dropped")
            elif extent.ended:
                raise InputError(
                    f"the frame from line {extent.first.line} of {capture.name} has {count} "
                    f"samples, not {length}: capture tvalid and tready too, in one window"
                )
            elif not trim:
                raise InputError(
                    f"{capture.name} ends {count} samples into a bit-reversed frame of {length}, "
                    "which cannot be put in order: give `--trim` to drop them"
                )
            else:
                warn(f"{capture.name} ends inside a frame, so {count} samples are dropped")


def _with_last_bin(frames: Iterable[Codes], length: int) -> Iterator[Codes]:
    """A real FFT's frames of ``length`` rows, each with bin N/2 moved to a row of its own."""
    for codes in frames:
        bins = np.concatenate([codes, [[codes[0, 1], 0]]])
        bins[0, 1] = 0
        yield bins if len(codes) == length else bins[:-1]


def read(path: Path, storage: Storage, options: ReadOptions) -> SampleTable:
    """One signal of a file of words, in input codes and in natural order.

    ``options.columns`` may name a signal of the words, such as ``x1``, beside columns of the file.
    A real FFT's output comes as N/2 + 1 bins a frame.
    """
    assert options.manifest is not None
    for option in _SETTLED:
        if getattr(options, option):
            raise InputError(
                f"`--manifest` says how the words are made: leave out `{flag(option)}`"
            )
    manifest = read_manifest(options.manifest)
    storage.paths.append(manifest.path)
    sides = {"input": manifest.input, "output": manifest.output}
    words = open_words(path, storage, options, widths=[side.width for side in sides.values()])

    listing = [name.strip() for name in (options.columns or "").split(",") if name.strip()]
    wanted = [name for name in listing if any(name in _signals(side) for side in sides.values())]
    columns = ",".join(name for name in listing if name not in wanted) or None
    tdata = sides[options.side] if options.side else find_side(words, manifest, columns)
    capture = PortCapture(words, manifest, tdata, columns, "--columns")
    chosen = _chosen_fields(words.name, tdata, wanted)
    field = tdata.fields[chosen[0]]
    integer = tdata.side == "input" and field.fraction_bits == 0
    part = np.dtype(np.int32 if integer else np.float64)

    def values(blocks: Iterable[Codes]) -> Iterator[bytes]:
        for codes in blocks:
            yield (codes[:, chosen] / 2.0**field.fraction_bits).astype(part).tobytes()

    length = manifest.frame_length(tdata)
    if tdata.side == "input":
        rows = _input_rows(capture, length)
    else:
        rows = _output_rows(capture, manifest, options.allow_partial)
    if manifest.holds_half(tdata):
        if options.n not in (None, length + 1):
            raise InputError(
                f"{words.name} holds a real FFT's output, which has {length + 1} bins a frame and "
                f"not {options.n} samples: give the input's words, or use `eigenrac check`"
            )
        rows = _with_last_bin(rows, length)
    data = storage.spool(words.name, values(rows))
    sample = pair_type(part) if len(chosen) == 2 else part
    table = stored_table(data, (data.size // sample.itemsize, 1), sample)
    bits = field.width + (not field.signed) if integer else None
    return replace(table, integer_bits=bits, is_chosen=True, layout="rows")
