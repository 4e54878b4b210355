"""From words to samples: which columns, how wide each number is, and how it is signed.

Binary, octal and hex words are two's complement. Decimal ones are read as they are printed, as any
text is, unless the options speak of their bits.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ....model.codes import Samples
from ....model.errors import InputError
from ...names import iq_pair, role
from ...options import TEXT_OPTIONS, WORD_OPTIONS, ReadOptions
from ...storage import Region, Storage, warn
from ...table import SampleTable, as_complex, stored, stored_table, typed_table
from ...words import Words, chosen_columns, split_prefix
from ..registry import FileFormat
from .coding import Coding, Scan, check_fit, coding_of, warn_of_other_codings

_BATCH = 1 << 14
_MASK = (1 << 64) - 1


def _is_left_to_shape(words: Words, options: ReadOptions) -> bool:
    """Whether neither names nor ``--columns`` choose among the columns of words."""
    is_named = any(column.name for column in words.columns)
    return not is_named and (options.columns is None or len(words.columns) == 1)


def _signals(words: Words, options: ReadOptions) -> Sequence[int]:
    """The columns of samples: those that the user names, or the only ones that can be."""
    columns = words.columns
    if _is_left_to_shape(words, options):
        return range(len(columns))
    if options.columns is not None:
        chosen = chosen_columns(words, options.columns)
        for k in chosen:
            if not columns[k].is_signal and columns[k].width is None:
                warn(
                    f"`--columns` picks {columns[k].name!r} of {words.name}, which is the "
                    "analyser's own time or trigger: leave it out to read only the signals"
                )
        return chosen
    signals = [k for k, column in enumerate(columns) if column.is_signal]
    signals = [k for k in signals if columns[k].width != 1] or signals
    if all(columns[k].radix is None for k in signals):  # No tool has said which are its own.
        named = [k for k in signals if role(columns[k].name) not in ("time", "count", "flag")]
        signals = named or signals
    # A path says nothing of I and Q: Vivado calls a block design's instance `design_1_i`.
    names = [re.sub(r"^.*[/|]|\[[^\[]*\]$", "", columns[k].name[-200:]) for k in signals]
    if (pair := iq_pair(names)) and len({columns[signals[k]].width for k in pair}) == 1:
        return [signals[k] for k in pair]
    if len(signals) == 1 or (signals and options.layout):
        return signals
    if not signals:
        raise InputError(f"{words.name} holds no signal: capture one, or choose with `--columns`")
    raise InputError(
        f"{words.name} holds several signals ({words.listed(signals)}): choose "
        f"one with `--columns {signals[0] + 1}`, or name I and Q, as in "
        f"`--columns {signals[0] + 1},{signals[1] + 1}`"
    )


@dataclass
class _Pass:
    """One pass over the rows, which turns the chosen cells into 64-bit items."""

    words: Words
    columns: Sequence[int]
    scan: Scan
    is_paired: bool = True
    """Whether every line holds two rows."""

    def _rows(self) -> Iterator[tuple[int, Sequence[str]]]:
        named = enumerate(self.words.columns)
        valid = [k for k, c in named if c.width == 1 and c.name.lower().endswith("valid")]
        valid = [k for k in valid if k not in self.columns]
        idle, last, on_line = dict.fromkeys(valid, 0), 0, 2
        for line, cells in self.words.cells():
            if line != last:
                self.is_paired, last, on_line = self.is_paired and on_line == 2, line, 0
            on_line += 1
            for k in valid:
                idle[k] += cells[k] != "1"
            yield line, cells
        self.is_paired = self.is_paired and on_line == 2
        if idle and all(idle.values()):
            warn(
                f"{self.words.columns[valid[0]].name} is low in {idle[valid[0]]} rows of "
                f"{self.words.name}, which are read as samples too: capture only while it is "
                "high, or give `--manifest FILE` if the words are an export's"
            )

    def _unknown(self, line: int, cell: str) -> InputError:
        return InputError(
            f"line {line} of {self.words.name} holds {cell[:40]!r}, not a word of up to 64 bits "
            "with no x or z: mend it, or give `--manifest FILE` if the words are an export's"
        )

    def _word(self, line: int, cell: str, radix: int) -> int:
        value = self.words.value(line, cell, radix)
        if value is None or not -(1 << 63) <= value <= _MASK:
            raise self._unknown(line, cell)
        is_bare = cell.isalnum() and cell[1:2] not in "xXb"
        self.scan.lengths.add(len(cell if is_bare else split_prefix(cell, radix)[0].lstrip("+-")))
        self.scan.lowest, self.scan.highest = (
            min(self.scan.lowest, value),
            max(self.scan.highest, value),
        )
        return value & _MASK

    def _printed(self, line: int, cell: str, radix: int) -> float:
        try:
            if math.isfinite(value := float(cell)):
                return value
        except ValueError:
            pass
        word = self.words.value(line, cell, radix)
        if word is None or abs(word) > _MASK:
            raise self._unknown(line, cell)
        return word

    def blocks(self, *, as_printed: bool) -> Iterator[bytes]:
        parse, dtype = (self._printed, np.float64) if as_printed else (self._word, np.uint64)
        radixes = [(k, self.words.radix(k)) for k in self.columns]
        values = (parse(line, row[k], radix) for line, row in self._rows() for k, radix in radixes)
        while batch := list(islice(values, _BATCH)):
            yield np.array(batch, dtype).tobytes()


def table(
    words: Words,
    storage: Storage,
    options: ReadOptions,
    *,
    own: Coding | None = None,
    pairs_lines: bool = False,
) -> SampleTable:
    """The samples in ``words``. ``own`` is the coding in the header of eigenrac's own hex files.

    With ``pairs_lines``, a file with two words on every line has two columns.
    """
    words = replace(words, given_radix=options.radix)
    columns = _signals(words, options)
    radixes = {words.radix(k) for k in columns}
    widths = {words.columns[k].width for k in columns}
    of_bits = options.unsigned or options.word_bits or options.packing
    as_printed = radixes == {10} and not of_bits
    differ = len(widths) > 1 and options.word_bits is None
    if not as_printed and (differ or (len(radixes) > 1 and None in widths)):
        raise InputError(
            f"the chosen columns of {words.name} differ in width or radix: "
            "choose others with `--columns`"
        )
    scan = Scan(words.name, max(radixes), max(widths, key=lambda width: width or 0))
    scan.is_memory = words.usual_radix is not None
    reading = _Pass(words, columns, scan)
    data = storage.spool(words.name, reading.blocks(as_printed=as_printed))
    if scan.lowest < 0 and scan.is_memory and not (options.radix or words.columns[0].radix):
        raise InputError(
            f"{words.name} has words with a minus sign, which $readmemh does not take: "
            "give `--radix 10` if they are decimal, or `--radix 16` if they are hex"
        )
    is_paired = pairs_lines and reading.is_paired and options.packing in (None, "real")
    width = 2 if is_paired else len(columns)
    shape = (data.size // 8 // width, width)
    if as_printed:
        found = stored_table(data, shape, np.dtype(np.float64))
        warn_of_other_codings(found, scan, None, options)
    else:
        coding = own or coding_of(data, scan, options)
        check_fit(data, scan, coding)
        found = _decoded(data, shape, coding)
        if own is None:
            warn_of_other_codings(found, scan, coding, options)
    if _is_left_to_shape(words, options):
        return found
    is_iq = width == 2 and not found.is_complex and options.layout is None
    return replace(found, is_chosen=True, layout="iq" if is_iq else None)


def _decoded(data: Region, shape: tuple[int, int], coding: Coding) -> SampleTable:
    items = stored(data, shape, np.dtype(np.uint64), fortran=False)

    def fetch(rows: slice, columns: slice) -> Samples:
        block = items(rows, columns)
        low = coding.number(block)
        if coding.packing == "real":
            return low if coding.step == 1 else low * coding.step
        high = coding.number(block >> np.uint64(coding.bits))
        return as_complex(high, low) if coding.packing == "iq" else as_complex(low, high)

    dtype = np.dtype(float if coding.packing == "real" else complex)
    found = typed_table(data.name, shape, dtype, fetch)
    return replace(found, integer_bits=coding.bits if coding.step == 1 else None)


def word_format(
    name: str,
    words: Callable[[Region, Storage, ReadOptions], Words],
    mark: Callable[[str], object],
) -> FileFormat:
    """The format of files that show ``mark``, and whose samples are their ``words``."""

    def read(file: Region, storage: Storage, options: ReadOptions) -> SampleTable:
        return table(words(file, storage, options), storage, options)

    taken = (*TEXT_OPTIONS, *WORD_OPTIONS)
    return FileFormat(name=name, mark=mark, options=taken, read=read, words=words)
