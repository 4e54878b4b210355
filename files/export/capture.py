"""The transfers on one side of an export, from a hex file or a logic analyser's capture."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ...model.codes import Codes
from ...model.errors import InputError
from ..source import CHUNK_SAMPLES
from ..words import Words
from .activity import Activity
from .columns import FLAGS, find_data, find_flags, stated_side, word_width
from .layout import Tdata
from .manifest import Manifest

_WRONG_WIDTH = "check which side it holds, and that `--manifest` is this core's"


class Transfer(NamedTuple):
    """A word and its flags. Each is ``None`` if it has x or z bits, or was not captured.

    ``cycle`` counts the capture's rows from 0.
    """

    line: int
    cycle: int
    word: int | None
    last: int | None
    user: int | None


class Extent(NamedTuple):
    """A frame's first and last transfers, their count, and whether the capture holds its end."""

    first: Transfer
    last: Transfer
    length: int
    ended: bool


@dataclass(frozen=True)
class PaddedFrames:
    """Frames padded with zeros, as the core pads them. ``codes`` is (frames, rows, fields)."""

    codes: Codes
    extents: list[Extent]


class PortCapture:
    """The ``tdata`` of one side, in the rows where ``tvalid`` and ``tready`` are high.

    ``columns`` is what the user gave to the flag ``option``, to name the data's column.
    """

    def __init__(
        self, words: Words, manifest: Manifest, tdata: Tdata, columns: str | None, option: str
    ) -> None:
        self.name, self.tdata, self._words = words.name, tdata, words
        if (stated := stated_side(words, manifest)) and stated != tdata:
            raise InputError(
                f"{self.name} says that it holds {stated.side} words, not {tdata.side} words: "
                "check the order of the files, or `--side`"
            )
        self._data = find_data(words, tdata, columns, option)
        self.flags = find_flags(words, self._data, columns, option)
        column = words.columns[self._data]
        user = words.columns[self.flags["user"]].width if "user" in self.flags else None
        self.user_mask = (1 << user) - 1 if user else -1
        """The bits of ``tuser`` that were captured."""
        self.is_window = words.is_window
        """Whether it is an analyser's capture, which may stop anywhere."""
        self.width = min(column.width or tdata.width, tdata.width)
        """The bits of each word that were captured. Spare bits at the top may be missing."""
        self.is_table = bool(column.name)
        """Whether its columns have names, so that its rows may be cycles and not transfers."""
        self.activity = Activity()
        """What the handshake did in the rows that the latest pass has read."""
        if (width := word_width(words, self._data, if_padded=True)) and width < tdata.used_bits:
            raise InputError(
                f"{self.name} has words of {width} bits, and {tdata.port}_tdata has "
                f"{tdata.width}: {_WRONG_WIDTH}"
            )

    def transfers(self, skip: int = 0) -> Iterator[Transfer]:
        """Each transfer after the first ``skip``."""
        return islice(self._transfers(), skip, None)

    def _transfers(self) -> Iterator[Transfer]:
        columns = [self._data, *self.flags.values()]
        # A flag that was not captured is read from a 1 or a None, put after each row's values.
        places = {flag: place for place, flag in enumerate(self.flags, 1)}
        valid, ready, last, user = (places.get(f, -2 if f in FLAGS[:2] else -1) for f in FLAGS)
        size = 1 << self.width
        self.activity = activity = Activity(is_input=self.tdata.side == "input")
        for cycle, (line, values) in enumerate(self._words.rows(columns)):
            row = (*values, 1, None)
            activity.add(line, row[valid], row[ready])
            if not (row[valid] and row[ready]):
                continue
            if (word := row[0]) is not None:
                if not -size // 2 <= word < size:
                    raise InputError(
                        f"line {line} of {self.name} has a word of {word.bit_length()} bits, and "
                        f"{self.tdata.port}_tdata has {self.tdata.width}: {_WRONG_WIDTH}"
                    )
                word %= size
            yield Transfer(line, cycle, word, row[last], row[user])

    def stalls(self, start: int) -> int:
        """The cycles, from ``start`` on, in which ``tvalid`` was high and ``tready`` was not."""
        if not {"valid", "ready"} <= self.flags.keys():
            return 0
        rows = islice(self._words.rows([self.flags["valid"], self.flags["ready"]]), start, None)
        return sum(bool(valid and not ready) for _, (valid, ready) in rows)

    def frames(self, rows: int, skip: int = 0) -> Iterator[PaddedFrames]:
        """Batches of frames. A frame ends after ``rows`` samples, or sooner at ``tlast``."""
        length, most = rows // self.tdata.lanes, max(CHUNK_SAMPLES // rows, 1)
        transfers = self.transfers(skip)
        while True:
            words: list[int] = []
            extents: list[Extent] = []
            while len(extents) < most and (frame := self._frame(transfers, length)):
                words += [transfer.word or 0 for transfer in frame] + [0] * (length - len(frame))
                ended = len(frame) == length or bool(frame[-1].last)
                extents.append(Extent(frame[0], frame[-1], len(frame), ended))
            if not extents:
                return
            codes = self.tdata.unpack(self.tdata.from_numbers(words))
            yield PaddedFrames(codes.reshape(len(extents), rows, -1), extents)

    def _frame(self, transfers: Iterator[Transfer], length: int) -> list[Transfer]:
        frame = []
        for transfer in islice(transfers, length):
            if transfer.word is None:
                raise InputError(
                    f"line {transfer.line} of {self.name} has x or z bits in a transfer: "
                    "capture tvalid and tready too, or keep only the transfers"
                )
            frame.append(transfer)
            if transfer.last:
                break
        return frame
