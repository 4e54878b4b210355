"""FLAC, Ogg and AIFF, through ``soundfile``. As in WAV, mono is real and stereo is I and Q."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...model.errors import InputError
from ..limits import check_expansion
from ..options import ReadOptions
from ..storage import BLOCK_BYTES, Region, Storage, parsing, warn
from ..table import SampleTable, stored_table
from .registry import FileFormat

_BLOCK_VALUES = 1 << 16
_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "ULAW": 16, "ALAW": 16}
"""The width of each of soundfile's integer codings. The others are read as floating point."""
_UNKNOWN_LENGTH = 1 << 62
# libsndfile reads on through these faults, and tells of them only in its log.
_HOLE = re.compile(r"reports a hole|Corrupted bitstream")
_CUT = re.compile(r"lacks an end-of-stream|SSND : \d+ \(should be")


def _opened(file: Region) -> Any:
    import soundfile

    class Stream(soundfile.SoundFile):  # type: ignore[misc]
        def seekable(self) -> bool:
            """Otherwise each read ends in a seek, which fails in a FLAC that came from a pipe."""
            return False

    descriptor = os.dup(file.file.fileno())
    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        return Stream(descriptor)
    except soundfile.LibsndfileError as error:
        raise ValueError(error.error_string) from None  # Its own text names the descriptor.


def _is_joined(file: Region, signature: re.Pattern[bytes]) -> bool:
    """Whether a second recording starts inside the file. libsndfile stops before it."""
    starts = range(1, file.size, BLOCK_BYTES)
    return any(signature.search(file.part(start).head(BLOCK_BYTES + 16)) for start in starts)


def _blocks(file: Region, sound: Any, bits: int | None, dtype: np.dtype[Any]) -> Iterator[bytes]:
    size, step = 0, max(_BLOCK_VALUES // sound.channels, 1)
    while len(block := sound.read(step, "int32" if bits else dtype.name)):
        # soundfile fills an integer from its top bit down.
        data = (block >> (32 - bits) if bits else block).astype(dtype).tobytes()
        check_expansion(file.name, file.size, size := size + len(data))
        yield data


def _read(
    kind: str, signature: re.Pattern[bytes], file: Region, storage: Storage, options: ReadOptions
) -> SampleTable:
    # Some programs put an MP3's tag before a FLAC.
    is_tagged = kind == "FLAC" and file.head(3) == b"ID3"
    if not is_tagged and not signature.match(file.head(16)):
        raise InputError(
            f"{file.name} does not start as {kind} does: check its name and `--format`"
        )
    if not is_tagged and _is_joined(file, signature):
        raise InputError(f"{file.name} joins several recordings or streams: save them apart")
    with parsing(file.name, kind), _opened(file) as sound:
        bits = _BITS.get(sound.subtype)
        dtype = np.dtype(np.float64 if sound.subtype == "DOUBLE" else np.float32)
        if bits:
            dtype = np.dtype(np.int32 if bits == 24 else f"int{bits}")
        data = storage.spool(file.name, _blocks(file, sound, bits, dtype))
        shape = (data.size // dtype.itemsize // sound.channels, sound.channels)
        log = sound.extra_info
    if _HOLE.search(log):
        raise InputError(f"{file.name} is damaged, and samples are lost inside it: copy it again")
    if _CUT.search(log) or shape[0] < sound.frames < _UNKNOWN_LENGTH:
        warn(
            f"{file.name} ends before it says that it does, as after a pipe or a cut: "
            f"the {shape[0]} samples that it holds are read"
        )
    return replace(
        stored_table(data, shape, dtype),
        integer_bits=bits,
        channels=True,
        layout="iq" if shape[1] == 2 else None,
        sample_rate=sound.samplerate or None,
    )


def _format(name: str, kind: str, start: bytes, *suffixes: str) -> FileFormat:
    signature = re.compile(start, re.DOTALL)
    read = partial(_read, kind, signature)
    return FileFormat(name=name, suffixes=suffixes, signature=signature.match, read=read)


FORMATS = [
    _format("flac", "FLAC", rb'fLaC[\0\x80]\0\0"', ".flac"),
    _format("ogg", "Ogg", rb"OggS\0\x02", ".ogg", ".oga", ".opus"),
    _format("aiff", "AIFF", rb"FORM.{4}AIF[FC]", ".aiff", ".aif", ".aifc"),
]
