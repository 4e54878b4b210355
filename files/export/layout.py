"""Where the numbers stand in an export's ``tdata``, and the way between words and codes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model.codes import Codes, Field

HEADER_VERSION = 1

Bytes = NDArray[np.uint8]
"""Words of any width: a row for each, with its lowest byte first."""


@dataclass(frozen=True, kw_only=True)
class TdataField(Field):
    """A field of lane 0, which starts on a byte at the bit ``offset``."""

    offset: int

    @property
    def bytes(self) -> slice:
        """The bytes of a lane that it takes."""
        return slice(self.offset // 8, (self.offset + self.width + 7) // 8)


@dataclass(frozen=True)
class Tdata:
    """One ``side`` of an export: words of ``width`` bits, with the ``fields`` in each lane."""

    side: str
    fields: tuple[TdataField, ...]
    width: int
    lanes: int = 1

    @property
    def port(self) -> str:
        """The start of the names of this side's ports."""
        return "s_axis" if self.side == "input" else "m_axis"

    @property
    def used_bits(self) -> int:
        """The bits up to the top of the last lane's last field."""
        top = max(field.offset + field.width for field in self.fields)
        return self.width - self.width // self.lanes + top

    @property
    def header(self) -> str:
        """The comment that starts a hex file of these words."""
        return f"// eigenrac-tdata {HEADER_VERSION} side={self.side} width={self.width}\n"

    def pack(self, codes: Codes) -> Bytes:
        """Words from ``codes`` of shape (..., fields). Each field is extended to whole bytes."""
        wide = np.ascontiguousarray(codes, "<i8").reshape(-1, len(self.fields), 1).view(np.uint8)
        samples = np.zeros((len(wide), self.width // 8 // self.lanes), np.uint8)
        for column, field in enumerate(self.fields):
            samples[:, field.bytes] = wide[:, column, : field.bytes.stop - field.bytes.start]
        return samples.reshape(-1, self.width // 8)

    def unpack(self, words: Bytes) -> Codes:
        """Codes of shape (samples, fields), lane after lane. Spare bits are ignored."""
        samples = words.reshape(-1, self.width // 8 // self.lanes)
        wide = np.zeros((len(samples), len(self.fields), 8), np.uint8)
        for column, field in enumerate(self.fields):
            wide[:, column, : field.bytes.stop - field.bytes.start] = samples[:, field.bytes]
        codes = wide.view("<i8")[..., 0]
        for column, field in enumerate(self.fields):
            spare = 64 - field.width
            codes[:, column] = codes[:, column] << spare >> spare
            if not field.signed:
                codes[:, column] &= (1 << field.width) - 1
        return codes

    def from_numbers(self, words: Iterable[int]) -> Bytes:
        """Words from non-negative numbers of up to ``width`` bits."""
        size = self.width // 8
        data = b"".join([word.to_bytes(size, "little") for word in words])
        return np.frombuffer(data, np.uint8).reshape(-1, size)


def in_hex(words: Bytes) -> list[str]:
    """Each word's hex digits, highest first."""
    return words[:, ::-1].tobytes().hex(" ", words.shape[1]).split()
