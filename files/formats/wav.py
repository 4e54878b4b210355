"""WAV files: mono is real, stereo is I and Q. Integers keep their own width's scale.

``soundfile`` decodes the samples. The chunks are walked here, because it stops at the first
``data`` chunk and trusts its size, where recorders write many, or never correct the size.
"""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.codes import Samples
from ...model.errors import InputError
from ..limits import check_members
from ..options import ReadOptions
from ..result import Result, encoded, parts
from ..storage import Region, Storage, warn
from ..table import SampleTable, stored, typed_table
from .registry import FileFormat

_PCM, _FLOAT, _A_LAW, _MU_LAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
# For a coding and a sample's bytes: soundfile's name, the type it decodes to, and the bits used.
_CODINGS = {
    (_PCM, 1): ("PCM_U8", "int16", 8),
    (_PCM, 2): ("PCM_16", "int16", 16),
    (_PCM, 3): ("PCM_24", "int32", 24),
    (_PCM, 4): ("PCM_32", "int32", 32),
    (_FLOAT, 4): ("FLOAT", "float32", None),
    (_FLOAT, 8): ("DOUBLE", "float64", None),
    (_A_LAW, 1): ("ALAW", "int16", 16),
    (_MU_LAW, 1): ("ULAW", "int16", 16),
}
_LARGEST = 0xFFFFFFFF
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_PADDING_BYTES = 4096
DEFAULT_RATE = 48_000


def _is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"


class _Chunks:
    """Walks a file. ``wrong_size`` is a size that a ``data`` chunk states and does not have."""

    def __init__(self, file: Region) -> None:
        self._file = file
        self.order = ">" if file.head(4) == b"RIFX" else "<"
        self.form: bytes | None = None
        self.wrong_size: int | None = None
        self._stated_end = 8 + self._header(0)[1]

    def _header(self, start: int) -> tuple[bytes, int]:
        kind, size = struct.unpack(f"{self.order}4sI", self._file.read(start, 8))
        return kind, size

    def _is_chunk(self, start: int) -> bool:
        if start + 8 > self._file.size:
            return False
        kind, size = self._header(start)
        end = max(self._file.size, self._stated_end if self._stated_end < _LARGEST else 0)
        return kind in (b"data", b"RIFF") or bool(
            _CHUNK_NAME.fullmatch(kind) and start + 8 + size <= end
        )

    def _after(self, end: int, size: int) -> int | None:
        """Where the next chunk starts, if samples really stop at ``end``."""
        # Some writers leave out the byte that pads an odd size.
        for start in (end + size % 2, end):
            if self._is_chunk(start):
                return start
        rest = self._file.part(end)
        head = rest.head(_PADDING_BYTES)
        is_tag = head[size % 2 :].startswith((b"TAG", b"ID3", b"APETAGEX"))
        is_padding = rest.size < _PADDING_BYTES and (rest.size < 8 or not any(head))
        return self._file.size if not head or is_tag or (size and is_padding) else None

    def _extent(self, start: int, stated: int) -> tuple[int, int]:
        """The true size of a ``data`` chunk's samples, and where the next chunk starts."""
        rest = self._file.size - start
        if not rest:
            self._file.part(start, stated)  # A header with none of its samples is refused.
        # A size of 4 GiB or more may have wrapped.
        for size in reversed(range(stated, rest + 1, 1 << 32)):
            if (after := self._after(start + size, size)) is not None:
                break
        else:
            size, after = rest, self._file.size
        if size != stated:
            self.wrong_size = stated
        return size, after

    def samples(self) -> Iterator[Region]:
        """The contents of every ``data`` chunk."""
        start, others, long_size, found = 12, 0, None, False
        while not (found and self.form) or self._is_chunk(start):
            kind, size = self._header(start)
            start += 8
            if kind == b"data":
                if found and start == self._file.size:
                    return
                size, after = self._extent(start, long_size or size if size == _LARGEST else size)
                yield self._file.part(start, size)
                start, others, found = after, 0, True
                continue
            check_members(self._file.name, others := others + 1)
            if kind == b"RIFF":  # Files that were joined end to end.
                size = 4
            elif kind == b"ds64":
                long_size = int.from_bytes(self._file.read(start + 8, 8), "little")
            elif kind == b"fmt ":
                chunk = self._file.part(start, size)
                form = chunk.read(0, 16) + chunk.head(40)[16:]
                if self.form and self.form[:16] != form[:16]:
                    raise InputError(
                        f"{self._file.name} joins recordings of different formats: save them apart"
                    )
                self.form = form
            start += size + size % 2


def _coding(name: str, form: bytes, order: str) -> tuple[int, int, int, int]:
    """From a ``fmt`` chunk: the coding, a sample's bytes, the channels and the sample rate."""
    coding, channels, rate, _, frame_bytes, bits = struct.unpack_from(f"{order}HHIIHH", form)
    if coding == _EXTENSIBLE and len(form) >= 28:
        (coding,) = struct.unpack_from(f"{order}I", form, 24)
    size = (bits + 7) // 8
    if (coding, size) not in _CODINGS:
        raise InputError(
            f"{name} holds {bits}-bit samples in WAV coding {coding}: "
            "save it as integer PCM of up to 32 bits, or as floating point"
        )
    if channels == 0 or frame_bytes != channels * size:
        raise InputError(
            f"{name} is damaged: {channels} channels of {bits} bits do not take "
            f"{frame_bytes} bytes: save it again"
        )
    return coding, size, channels, rate


def read(file: Region, storage: Storage, options: ReadOptions) -> SampleTable:
    """The channels of a RIFF, RIFX or RF64 file."""
    import soundfile

    if not _is_wav(file.head(12)):
        raise InputError(f"{file.name} is not a WAV file: check its name and `--format`")
    chunks = _Chunks(file)
    runs = chunks.samples()
    data = next(runs)
    if total := sum(run.size for run in runs):
        blocks = (block for run in _Chunks(file).samples() for block in run.blocks())
        data = storage.spool(file.name, blocks, data.size + total)
    coding, size, channels, rate = _coding(file.name, chunks.form or b"", chunks.order)
    instants, left = divmod(data.size, size * channels)
    if chunks.wrong_size is not None:
        warn(
            f"the header of {file.name} states a size ({chunks.wrong_size} bytes) that its samples "
            f"do not have, as after a pipe, a cut or 4 GiB: all {instants} samples are read"
        )
    elif left and not options.allow_partial:
        raise InputError(f"{file.name} ends in the middle of a sample: give `--trim` to drop it")
    elif left:
        warn(f"{file.name} ends in the middle of a sample, which is dropped")
    subtype, decoded, bits = _CODINGS[coding, size]
    dtype = np.dtype(decoded)
    items = stored(data, (instants, channels), np.dtype(f"V{size}"), fortran=False)

    def fetch(rows: slice, columns: slice) -> Samples:
        block = items(rows, columns)
        values: Samples = soundfile.read(
            io.BytesIO(block.tobytes()),
            dtype=decoded,
            format="RAW",
            subtype=subtype,
            endian="BIG" if chunks.order == ">" else "LITTLE",
            channels=1,
            samplerate=DEFAULT_RATE,
        )[0].reshape(block.shape)
        # soundfile fills an integer from its top bit down.
        values = values >> (8 * dtype.itemsize - bits) if bits else values
        return values.astype(np.int8) if bits == 8 else values

    return replace(
        typed_table(file.name, (instants, channels), dtype, fetch),
        integer_bits=bits,
        channels=True,
        layout="iq" if channels == 2 else None,
        sample_rate=rate or None,
    )


def _chunk(kind: bytes, body: bytes) -> bytes:
    return kind + struct.pack("<I", len(body)) + body


def write(path: Path, result: Result) -> None:
    """Write floating-point samples, unscaled. 16-bit integers stay so. Past 4 GiB it is RF64."""
    part = np.dtype("<i2" if result.dtype.itemsize <= 2 else "<f4")
    if result.dtype.kind == "i" and result.dtype.itemsize > 2:
        part = np.dtype("<i4")
    channels = result.channels * (1 + result.is_complex)
    instants = result.size // result.channels
    frame_bytes = channels * part.itemsize
    rate = max(1, round(result.sample_rate or DEFAULT_RATE))
    if frame_bytes > 0xFFFF:
        raise InputError(f"{result.name} cannot hold {channels} channels: write SigMF instead")
    if rate > _LARGEST:
        warn(f"{result.name} cannot hold a rate of {rate} Hz, and states {DEFAULT_RATE} Hz instead")
        rate = DEFAULT_RATE
    coding = _FLOAT if part.kind == "f" else _PCM
    speed = min(rate * frame_bytes, _LARGEST)
    form = struct.pack("<HHIIHH", coding, channels, rate, speed, frame_bytes, 8 * part.itemsize)
    if coding == _FLOAT:
        header = _chunk(b"fmt ", form + bytes(2))
        header += _chunk(b"fact", struct.pack("<I", min(instants, _LARGEST)))
    else:
        header = _chunk(b"fmt ", form)
    size = instants * frame_bytes
    riff, total = b"RIFF", 12 + len(header) + size
    if total >= _LARGEST:
        header = _chunk(b"ds64", struct.pack("<QQQI", total + 36, size, instants, 0)) + header
        riff, total, size = b"RF64", _LARGEST, _LARGEST
    with path.open("wb") as file:
        file.write(riff + struct.pack("<I", total) + b"WAVE" + header)
        file.write(b"data" + struct.pack("<I", size))
        values = (parts(chunk, as_pairs=False) for chunk in result.instants())
        file.writelines(chunk.data for chunk in encoded(result.name, values, part))


FORMATS = [
    FileFormat(name="wav", suffixes=(".wav", ".wave"), signature=_is_wav, read=read, write=write)
]
