"""Files over the framed waveform: into SigMF or WAV, and out of any capture, in bounded memory."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ...model.codes import Samples
from ...model.engine import Engine
from ...model.errors import InputError
from ...model.link import Link
from ...model.link.framed import FramedReception
from ...model.link.framed.capture import CHIP_RATE, check_rate
from ...model.link.framed.pulse import SAMPLES_PER_CHIP
from ...model.link.framed.receiver import receive_stream
from ...model.link.framed.transmitter import Waveform
from ..formats.registry import named_format
from ..source import SampleSource
from ..writing import write_chunks
from .messages import open_message, receiving_folder, user_file
from .metadata import EXTENSION, Transmission, has_link, to_metadata
from .receive import transmission
from .transmit import Progress, check_room, sample_type

_WAV_TYPES = ("rf32_le", "ri16_le", "ri32_le")


def framed_rate(chip_rate: float) -> float:
    """The sample rate at which the framed waveform is written."""
    return check_rate(
        "4 times `--chip-rate`", SAMPLES_PER_CHIP * check_rate("--chip-rate", chip_rate)
    )


def _counted(chunks: Iterable[Samples], total: int, progress: Progress | None) -> Iterator[Samples]:
    done = 0
    for chunk in chunks:
        yield chunk
        done += len(chunk)
        if progress:
            progress(done, total)


def framed_format(output: Path, rate: float, datatype: str) -> str:
    """``sigmf`` or ``wav``, by the name of ``output``, or an error if it cannot hold the signal."""
    sample_type(datatype)
    kind = named_format(output, None, "")
    if kind in (None, "sigmf"):
        return "sigmf"
    if kind != "wav":
        raise InputError(
            f"`--framed` needs a format that holds the sample rate, which {output} may not: "
            "write .wav or .sigmf-meta"
        )
    if datatype not in _WAV_TYPES:
        raise InputError(f"for WAV, `--datatype` takes {', '.join(_WAV_TYPES)}, not {datatype!r}")
    if not rate.is_integer():
        raise InputError(
            f"WAV holds only whole sample rates, and `--chip-rate` gives {rate}: write .sigmf-meta"
        )
    return kind


def transmit_framed_files(
    link: Link,
    messages: Mapping[int, Path | str],
    output: Path | str,
    *,
    chip_rate: float = CHIP_RATE,
    ebn0_db: float | None = None,
    seed: int = 0,
    datatype: str = "rf32_le",
    inputs: Sequence[Path] = (),
    progress: Progress | None = None,
) -> int:
    """Send some users' files, such as ``{3: "c.txt"}``, into a SigMF or WAV ``output``.

    Returns the count of samples. Floats stay within ±1, and integers within their type's range.
    No message is overwritten, nor any of the further ``inputs``.
    """
    output, rate = Path(output), framed_rate(chip_rate)
    part, sample_bytes = sample_type(datatype)
    options: dict[str, Any] = {"format": framed_format(output, rate, datatype)}
    if options["format"] == "sigmf":
        metadata = to_metadata(Transmission(link, chip_rate=chip_rate))
        options |= {"metadata": metadata, "extensions": [EXTENSION], "datatype": datatype}
    paths = {user: Path(message) for user, message in messages.items()}
    with ExitStack() as stack:
        opened = {user: open_message(path, stack) for user, path in paths.items()}
        waveform = Waveform(link, opened, ebn0_db=ebn0_db, seed=seed)
        check_room(output, waveform.count * sample_bytes)
        chunks = _counted(waveform, waveform.count, progress)
        if part.kind != "f":
            top = np.iinfo(signed := f"i{part.itemsize}").max
            chunks = (np.rint(top * chunk).astype(signed) for chunk in chunks)
        write_chunks(
            output,
            chunks,
            (waveform.count,),
            inputs=[*paths.values(), *inputs],
            sample_rate=rate,
            **options,
        )
    return waveform.count


def stored_transmission(source: SampleSource, link_file: Path | str | None) -> Transmission | None:
    """What ``link_file`` or the capture's own metadata says was sent, if either says."""
    stored = link_file is not None or has_link(source.metadata)
    return transmission(source, link_file) if stored else None


def receive_framed_files(
    source: SampleSource,
    folder: Path | str,
    engine: Engine,
    *,
    link: Link | None = None,
    link_file: Path | str | None = None,
    sample_rate: float | None = None,
    chip_rate: float | None = None,
    inputs: Sequence[Path] = (),
    progress: Progress | None = None,
) -> FramedReception:
    """Write ``user-K.bin`` in ``folder`` for each user K that sends in an open capture.

    The link and the chip rate come from the arguments, else from ``link_file``, else from the
    capture's metadata. ``sample_rate`` overrides the capture's own. Damage gives a warning.
    The files of an earlier reception in ``folder`` go, but none of ``inputs``.
    """
    sent = stored_transmission(source, link_file)
    if sent and not sent.framed and link_file is None:
        raise InputError(f"{source.name} is a plain recording: receive it without `--framed`")
    link = link or transmission(source, link_file).link
    if chip_rate is None:
        chip_rate = (sent and sent.chip_rate) or CHIP_RATE
    if sample_rate is None and (sample_rate := source.sample_rate) is None:
        raise InputError(f"{source.name} does not say its sample rate: give `--sample-rate HZ`")
    inputs = [*source.paths, *inputs, *([Path(link_file)] if link_file else [])]
    with receiving_folder(folder, inputs) as staging, ExitStack() as stack:
        files: dict[int, Any] = {}

        def write(user: int, place: int, data: bytes) -> None:
            if user not in files:
                files[user] = stack.enter_context(user_file(staging, user).open("wb"))
            files[user].seek(place)
            files[user].write(data)

        reception = receive_stream(
            link,
            _counted(source.chunks(), source.count, progress),
            engine,
            write,
            sample_rate=sample_rate,
            chip_rate=chip_rate,
            unit=2.0 ** ((source.integer_bits or 1) - 1),
        )
        stack.close()
        for one in reception.users:
            if one.status == "missing":
                user_file(staging, one.user).unlink(missing_ok=True)
    return reception
