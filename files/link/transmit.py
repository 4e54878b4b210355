"""Users' files into a recording of the channel, in bounded memory."""

import math
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.codes import Samples
from ...model.errors import InputError
from ...model.link import Link, transmit
from ...model.link.channel import noise_rms
from ...model.link.messages import checksum, message_energy
from ...model.link.receiver import check_resolution
from ..formats.raw import raw_type
from ..formats.registry import named_format
from ..writing import write_chunks
from .messages import open_message
from .metadata import EXTENSION, Transmission, to_metadata

Progress = Callable[[int, int], None]
"""Gets the samples that are done, and their total."""


def sample_type(datatype: str) -> tuple[np.dtype[np.generic], int]:
    """The type of a sample's real part, and the bytes of a whole sample."""
    kind = raw_type(datatype)
    if kind is None:
        raise InputError(f"`--datatype` takes a SigMF type such as ri16_le, not {datatype!r}")
    return kind[0], kind[0].itemsize * (1 + kind[1])


def fill_datatype(link: Link, datatype: str, ebn0_db: float | None) -> Link:
    """``link``, at the most energy that an integer ``datatype`` holds, noise included."""
    part, _ = sample_type(datatype)
    if part.kind == "f":
        return link
    reach = link.peak + (0 if ebn0_db is None else 7 * noise_rms(link, ebn0_db))
    return replace(link, energy=link.energy * ((2 ** (8 * part.itemsize - 1) - 1) / reach) ** 2)


def check_plain_output(output: Path, sample_rate: float | None) -> None:
    """Refuse a name or a rate that a plain recording cannot have."""
    if named_format(output, None, "") not in (None, "sigmf"):
        raise InputError(
            f"the link's parameters travel in SigMF metadata, which {output} cannot hold: "
            f"write {output.with_suffix('.sigmf-meta')}, or use `--framed`"
        )
    if sample_rate is not None and not 1 <= sample_rate <= 1e12:
        raise InputError(f"`--sample-rate` takes 1 to 1e12 samples a second, not {sample_rate:g}")


def transmit_files(
    link: Link,
    messages: Sequence[Path | str],
    output: Path | str,
    *,
    priorities: Sequence[float] | None = None,
    ebn0_db: float | None = None,
    seed: int = 0,
    datatype: str = "rf32_le",
    sample_rate: float | None = None,
    inputs: Sequence[Path] = (),
    progress: Progress | None = None,
) -> int:
    """Send one file a user into the SigMF recording ``output``. Returns its count of frames.

    No message is overwritten, nor any of the further ``inputs``.
    """
    output, paths = Path(output), [Path(message) for message in messages]
    check_plain_output(output, sample_rate)
    part, sample_bytes = sample_type(datatype)
    if part.kind != "f":
        check_resolution(link, 1, None)
    with ExitStack() as stack:
        opened = [open_message(path, stack) for path in paths]
        pieces = transmit(link, opened, priorities=priorities, ebn0_db=ebn0_db, seed=seed)
        lengths = tuple(map(len, opened))
        total = link.frames(lengths) * link.n
        check_room(output, total * sample_bytes)
        power = sum(message_energy(link, message) for message in opened) / max(total, 1)
        rms = math.hypot(math.sqrt(power), 0 if ebn0_db is None else noise_rms(link, ebn0_db))

        def chunks() -> Iterator[Samples]:
            done = 0
            for frames in pieces:
                yield (frames if part.kind == "f" else np.rint(frames)).ravel()
                done += frames.size
                if progress:
                    progress(done, total)

        write_chunks(
            output,
            chunks(),
            (total,),
            dtype=np.float64,
            format="sigmf",
            inputs=[*paths, *inputs],
            sample_rate=sample_rate,
            metadata=to_metadata(Transmission(link, lengths, rms, tuple(map(checksum, opened)))),
            extensions=[EXTENSION],
            datatype=datatype,
        )
    return total // link.n


def check_room(output: Path, size: int) -> None:
    """Refuse a recording of ``size`` bytes that its disk cannot hold."""
    folder = next(parent for parent in output.absolute().parents if parent.exists())
    if size > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"{output} needs {size:,} bytes, and its disk has {free:,}: "
            "use `--mode full`, more `--symbol-bits` or another output"
        )
