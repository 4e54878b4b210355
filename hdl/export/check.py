"""Comparing the words that an exported core gave out with the model's, for the same input."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...files.export.capture import Extent, PortCapture, Transfer
from ...files.export.layout import Tdata, in_hex
from ...files.export.manifest import Manifest, describe_link, read_manifest
from ...files.opening import open_words
from ...files.options import ReadOptions
from ...files.storage import Progress, Storage
from ...model.codes import Format
from ...model.config import whole_number
from ...model.errors import EigenracWarning, InputError, with_flags
from ...model.link import Link
from ...model.link.detector import detector_plan
from ...model.streaming.plan import bit_reversal
from ..options import Options
from .handshake import CUT_SHORT, Handshakes
from .spec import BlockSpec
from .vectors import split_outputs

_SEARCHED = 1 << 15
"""How many transfers of each capture are searched for a place where the two line up."""

_Answer = tuple[Extent, list[int], list[int]]
"""An input frame, the words that must come out for it, and whether each is flagged saturated."""

_Model = Callable[[int], Iterator[_Answer]]
"""The answer to each input frame after so many transfers."""


@dataclass(frozen=True)
class Comparison:
    """What :func:`check_capture` found. ``wrong`` of the ``transfers`` that it compared differ.

    ``failure`` describes the first fault, at ``index`` of ``frame``. Both count from 0, and
    ``index`` counts samples in the order that they leave the core.
    """

    transfers: int
    frames: int
    wrong: int = 0
    failure: str | None = None
    frame: int | None = None
    index: int | None = None

    @property
    def passed(self) -> bool:
        """Whether the capture equals the model."""
        return self.failure is None


@dataclass(frozen=True)
class _Rest:
    """The counts of transfers that the output lacks, and of those that no input accounts for."""

    missing: int
    extra: int
    owed: tuple[Extent, bool] | None
    """The first input frame that is not wholly answered, and whether it is in part."""


def _spec(manifest: Manifest, link: Link | None) -> BlockSpec:
    if manifest.config is None:
        raise InputError(
            "noise depends on all that came since reset, so a capture cannot be checked: "
            "run the export's own test bench"
        )
    if link is None and "link" in manifest.entries:
        link = manifest.named_link()
    options = Options(order=manifest.order, lanes=manifest.lanes, inverse=manifest.inverse)
    spec = BlockSpec(manifest.block, manifest.config, options, link)
    if link and (
        (link.n, link.users) != (spec.config.n, spec.config.users)
        or describe_link(link) != manifest.entries.get("link")
    ):
        raise InputError(f"{manifest.path} is for another link: give `--link` the export's own")
    return spec


def _controls(spec: BlockSpec, gain: int | None) -> dict[str, int]:
    if spec.link is None or spec.block != "receiver":
        if gain is not None:
            raise InputError(f"the {spec.block} has no gain port: leave out `--gain`")
        return {}
    if gain is None:
        raise InputError("the receiver's output depends on its gain port: give `--gain CODE`")
    port: Format = detector_plan(spec.link, spec.config).gain
    return {"gain": whole_number("--gain", gain, range(port.lowest, port.highest + 1))}


def _model(
    manifest: Manifest,
    spec: BlockSpec,
    controls: Mapping[str, int],
    inputs: PortCapture,
    inverse: bool,
) -> _Model:
    given = spec.vectors()[0][0]
    if (len(manifest.input.fields), len(manifest.output.fields)) != (
        given.inputs.shape[-1],
        given.outputs.shape[-1] - spec.saturates,
    ):
        raise InputError(f"{manifest.path} lacks the {spec.block}'s fields: export it again")
    by_flag = manifest.direction_port and "user" in inputs.flags
    if inverse and (by_flag or not manifest.direction_port):
        settled = inputs.name if by_flag else manifest.path
        raise InputError(f"{settled} says each frame's direction: leave out `--inverse`")

    def model(skip: int) -> Iterator[_Answer]:
        for frames in inputs.frames(manifest.frame_length(manifest.input), skip):
            flagged = np.array([by_flag and bool(e.first.user) for e in frames.extents])
            codes = spec.outputs(frames.codes, controls, inverse)
            if flagged.any():
                codes[flagged] = spec.outputs(frames.codes[flagged], controls, True)
            codes, flags = split_outputs(codes, len(manifest.output.fields), manifest.output_lanes)
            words = [int(word, 16) for word in in_hex(manifest.output.pack(codes))]
            length = len(words) // len(codes)
            for number, extent in enumerate(frames.extents):
                if extent.ended:
                    own = slice(number * length, (number + 1) * length)
                    yield extent, words[own], flags[own]

    return model


def _fault(tdata: Tdata, got: Transfer, wanted: Transfer) -> tuple[int, str]:
    """The first lane in which two transfers differ, and how."""
    if got.word is None or wanted.word is None:
        return 0, "tdata has x or z bits"
    if got.word == wanted.word:
        flag = "last" if got.last != wanted.last else "user"
        return 0, f"t{flag} is not {getattr(wanted, flag)}, as the model gives"
    pair = tdata.from_numbers([got.word, wanted.word])
    both = "tdata is {}, not {}".format(*in_hex(pair))
    codes, model = tdata.unpack(pair).reshape(2, tdata.lanes, -1)
    if (codes == model).all():
        lane = int(np.argmax(pair[0] != pair[1])) * 8 * tdata.lanes // tdata.width
        return lane, f"a field is not extended to whole bytes ({both})"
    lane, field = np.argwhere(codes != model)[0].tolist()
    values = f"{codes[lane, field]}, and the model gives {model[lane, field]}"
    return lane, f"{tdata.fields[field].name} is {values} ({both})"


def _place(manifest: Manifest, frame: int, index: int) -> str:
    if manifest.order == "natural":
        return f"frame {frame}, index {index}"
    natural = bit_reversal(manifest.frame_length(manifest.output))[index]
    return f"frame {frame}, index {index} ({natural} in natural order)"


def _compare(
    manifest: Manifest,
    expected: Iterator[_Answer],
    outputs: PortCapture,
    transfers: Iterator[Transfer],
    progress: Progress | None,
) -> tuple[Comparison, _Rest]:
    """Compare until either side ends, and count what is left of the other."""
    whole = manifest.transfers(manifest.input)
    mask, first = (1 << outputs.width) - 1, Comparison(0, 0)
    compared = frames = wrong = missing = 0
    owed = None
    for extent, words, saturated in expected:
        taken = list(islice(transfers, len(words)))
        for place, (got, word) in enumerate(zip(taken, words, strict=False)):
            last = int(place == len(words) - 1) if "last" in outputs.flags else None
            flags = (extent.length < whole) | saturated[place] << 1
            user = flags & outputs.user_mask if "user" in outputs.flags else None
            wanted = Transfer(got.line, got.cycle, word & mask, last, user)
            wrong += got != wanted
            if got != wanted and first.passed:
                lane, fault = _fault(manifest.output, got, wanted)
                index = place * manifest.output_lanes + lane
                where = f"{_place(manifest, frames, index)}, line {got.line} of {outputs.name}"
                first = replace(first, failure=f"{where}: {fault}", frame=frames, index=index)
        compared, frames = compared + len(taken), frames + bool(taken)
        missing += len(words) - len(taken)
        if missing and not owed:
            owed = extent, bool(taken)
        if progress:
            progress(len(words))
    rest = _Rest(missing, sum(1 for _ in transfers), owed)
    return replace(first, transfers=compared, frames=frames, wrong=wrong), rest


def _alignment(model: _Model, outputs: PortCapture) -> tuple[int, int] | None:
    """How many transfers to skip in each capture for the two to agree, if any count will do."""
    got = [transfer.word for transfer in islice(outputs.transfers(), _SEARCHED)]
    starts, wanted, taken = [], [], 0
    for extent, words, _ in model(0):
        starts.append(taken)
        wanted += [word & (1 << outputs.width) - 1 for word in words]
        taken += extent.length
        if len(wanted) >= _SEARCHED:
            break
    length = len(wanted) // len(starts)
    # A frame of silence or of one tone would line up anywhere.
    varied = [
        frame
        for frame in range(len(starts))
        if len(set(wanted[frame * length : (frame + 1) * length])) > length // 2
    ]
    # The input may start inside a frame, so the answer to its second may lie anywhere too.
    pairs = ((f, skip) for f in varied for skip in range(len(got) if f < 2 else length))
    for frame, skip in pairs:
        start = frame * length
        overlap = min(len(got) - skip, len(wanted) - start)
        if overlap >= length and all(got[skip + k] == wanted[start + k] for k in range(overlap)):
            # A lone bad frame at the start is a fault, and no shift.
            return None if skip == start else (starts[frame], skip)
    return None


def _advice(
    found: Comparison, manifest: Manifest, model: _Model, inputs: PortCapture, outputs: PortCapture
) -> str:
    """The likely cause of a difference, where that may lie in the captures and not in the core."""
    if found.frame == 0 and found.wrong >= found.transfers / 2:
        if skips := _alignment(model, outputs):
            return "; they agree with `--skip-input {}` `--skip-output {}`".format(*skips)
        if any(c.is_table and "valid" not in c.flags for c in (inputs, outputs)):
            return "; with no tvalid column, every row counts as a transfer"
        if not manifest.direction_port:
            return "; check that both captures start at the same frame"
    if manifest.direction_port and "user" not in inputs.flags and found.wrong > 1:
        return "; with no s_axis_tuser column, frames count as forward unless you give `--inverse`"
    return ""


def _ending(found: Comparison, rest: _Rest, sides: Handshakes, partial: bool) -> str | None:
    """Describe a fault in how the captures end, if there is one. Warn of what cannot be judged."""
    inputs, outputs = sides.inputs, sides.outputs
    fault = f"{outputs.name} has {rest.extra} transfers more than {inputs.name} accounts for"
    if rest.missing:
        fault = f"{outputs.name} ends {rest.missing} transfers before the model's answer does"
    hang = sides.hang(rest.owed, rest.extra, partial=partial)
    if not rest.missing and not rest.extra:
        return hang
    if hang:
        return f"{fault}, and {hang}"
    if not found.transfers:
        return fault
    if partial or (outputs.is_window if rest.missing else sides.may_lack_input):
        warnings.warn(f"{fault}, so those are not checked", EigenracWarning, stacklevel=3)
        return None
    return fault + CUT_SHORT


def _failed(found: Comparison, manifest: Manifest, transfers: int, fault: str) -> Comparison:
    """``found``, with a ``fault`` that comes after so many ``transfers``."""
    frame, index = divmod(transfers * manifest.output_lanes, manifest.frame_length(manifest.output))
    failure = f"{_place(manifest, frame, index)}: {with_flags(fault)}"
    return replace(found, failure=failure, frame=frame, index=index)


def check_capture(
    manifest: Path | str,
    input: Path | str,
    output: Path | str,
    *,
    input_columns: str | None = None,
    output_columns: str | None = None,
    skip_input: int = 0,
    skip_output: int = 0,
    partial: bool = False,
    inverse: bool = False,
    link: Link | None = None,
    gain: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Compare the words in the file ``output`` with the model's answer to those in ``input``.

    The arguments are the options of ``eigenrac check``. ``options`` are ``format``, ``radix`` and
    ``skip_lines``, for both files. A difference is reported in the result, and raises no error.
    """
    export, settings = read_manifest(manifest), ReadOptions(**options)
    spec = _spec(export, link)
    controls = _controls(spec, gain)
    whole_number("--skip-input", skip_input, range(1 << 62))
    whole_number("--skip-output", skip_output, range(1 << 62))
    with Storage() as storage:
        widths = (export.input.width, export.output.width)
        words = open_words(Path(input), storage, settings, widths=widths)
        inputs = PortCapture(words, export, export.input, input_columns, "--input-columns")
        if not (together := Path(output).resolve() == Path(input).resolve()):
            words = open_words(Path(output), storage, settings, widths=widths)
        outputs = PortCapture(words, export, export.output, output_columns, "--output-columns")
        model = _model(export, spec, controls, inputs, inverse)
        transfers = outputs.transfers(skip_output)
        found, rest = _compare(export, model(skip_input), outputs, transfers, progress)
        sides = Handshakes(export, inputs, outputs, together)
        if unknown := sides.unknown():
            # A row that may or may not be a transfer explains every difference after it.
            fault, before = unknown
            broken = _failed(found, export, max(before - skip_output, 0), fault)
            if found.passed or (broken.frame, broken.index) <= (found.frame, found.index):
                return broken
        if not found.transfers + rest.missing:
            if hang := sides.hang(None, 0, partial=partial):
                return _failed(found, export, 0, hang)
            raise InputError(
                f"{inputs.name} holds no whole frame of transfers: capture more, or check "
                "`--input-columns`"
            )
        if not found.passed:
            advice = _advice(found, export, model, inputs, outputs)
            return replace(found, failure=f"{found.failure}{with_flags(advice)}")
        ending = _ending(found, rest, sides, partial)
    return _failed(found, export, found.transfers, ending) if ending else found
