"""Verilog's ``$readmemh`` and ``$readmemb`` files: words, comments and ``@`` addresses.

Lattice's ``.mem``, Gowin's ``.mi`` and ModelSim's memory files are the same, under comments that
state the radix. Their lines may start with ``address :``.
"""

import math
import re
from dataclasses import replace
from functools import partial
from itertools import groupby, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from ....model.errors import InputError
from ...limits import LINE_VALUES
from ...options import WORD_OPTIONS, ReadOptions
from ...result import Result, parts, whole_numbers
from ...storage import Region, Storage
from ...table import SampleTable
from ...text.count import check_no_count
from ...text.lines import numbered_lines, top_text
from ...words import Cells, Column, Words
from ..registry import FileFormat, line_mark
from .coding import Coding
from .samples import table

VERSION = 1
_HEADER = re.compile(
    r"// eigenrac-hex (\d{1,9})\b(?: bits=(\d\d?) step=([\d.e+-]{1,30}) words=(\S+))?"
)
_OWN_TITLES = ("// eigenrac-hex ", "// eigenrac-tdata ")
_TOKEN = re.compile(r"//|/\*|\*/|(?:[^\s/*\x1a]|/(?![/*])|\*(?!/))++")
_ADDRESS = re.compile(r"@(?:0x)?([0-9a-f][0-9a-f_]{0,40})", re.IGNORECASE | re.ASCII)
_LINE_ADDRESS = re.compile(r"\s*([0-9a-f]{1,40})\s*:", re.IGNORECASE | re.ASCII)
_VENDOR = line_mark(
    r"#(?:File_)?Format *= *(?P<data>[hb])(?:ex|in|inary)\b|#(?:File_)?Format *= *AddrHex"
)
_VENDOR_WIDTH = line_mark(r"#(?:Data_)?Width *= *([1-9]\d{0,2})\b")
_MODELSIM = line_mark(
    r"// format=\w+ addressradix=(?P<address>[hd]) dataradix=(?P<data>[bsoduh])\b"
)
_RADIXES = {"b": 2, "s": 2, "o": 8, "d": 10, "u": 10, "h": 16}
"""By the first letter of their names. ModelSim's "symbolic" is binary."""


def _stated(top: str) -> tuple[Column, int] | None:
    """The radix and width of the words, and the radix of the addresses, in a tool's comments."""
    if found := _MODELSIM(top):
        return Column(radix=_RADIXES[found["data"].lower()]), _RADIXES[found["address"].lower()]
    if found := _VENDOR(top):
        width = _VENDOR_WIDTH(top)
        radix = _RADIXES[(found["data"] or "h").lower()]
        return Column(width=int(width[1]) if width else None, radix=radix), 16
    return None


def _cells(file: Region, skip: int, address_radix: int | None) -> Cells:
    commented, count = False, 0
    first: int | None = None
    for number, line in numbered_lines(file):
        if number <= skip:
            continue
        if address_radix and (start := _LINE_ADDRESS.match(line)):
            is_decimal = address_radix == 10 and start[1].isdigit()
            line = f"@{int(start[1], 10 if is_decimal else 16):x} {line[start.end() :]}"
        for token in (line,) if line.isalnum() else (found[0] for found in _TOKEN.finditer(line)):
            if commented or token == "/*":
                commented = token != "*/"
            elif token == "//" or token.startswith(("#", "```")):
                break
            elif token[0] == "@" and (address := _ADDRESS.fullmatch(token)):
                value = int(address[1].replace("_", ""), 16)
                first = value if first is None and not count else first or 0
                if value != first + count:
                    raise InputError(
                        f"line {number} of {file.name} jumps to address {token}, where "
                        f"@{first + count:x} is next: list the words in order, with no gap"
                    )
            else:
                count += 1
                yield number, (token,)
    if commented:
        raise InputError(f"{file.name} ends inside a /* comment: close it")


def words(file: Region, storage: Storage, options: ReadOptions) -> Words:
    """The words in order, however many stand on a line."""
    top = top_text(file)
    title = top.partition("\n")[0][:1000]
    plain = Column(radix=16 if title.startswith(_OWN_TITLES) else None)
    column, address_radix = _stated(top) or (plain, None)
    cells = partial(_cells, file, options.skip_lines or 0, address_radix)
    if column.radix is None:
        lines = groupby(cells(), itemgetter(0))
        rows = (
            (line, [word for _, (word,) in islice(found, LINE_VALUES)]) for line, found in lines
        )
        check_no_count(file, rows, options, is_hex=True)
    return Words(file.name, (column,), cells, title, usual_radix=16)


def _own_coding(name: str, header: re.Match[str]) -> Coding:
    """The coding in the header that we write."""
    if int(header[1]) > VERSION:
        raise InputError(
            f"{name} is hex version {header[1]}, and this release reads {VERSION}: upgrade eigenrac"
        )
    try:
        bits, step = int(header[2]), float(header[3])
    except (TypeError, ValueError):
        bits, step = 0, 0.0
    if not (2 <= bits <= 64 and 0 < step < 1e285):
        raise InputError(f"line 1 of {name} is a damaged header: remove it, and give `--word-bits`")
    return Coding(bits, step=step)


def read(file: Region, storage: Storage, options: ReadOptions) -> SampleTable:
    """The samples of a file. Two words on every line are I and Q, unless a tool laid them out."""
    found = words(file, storage, options)
    if found.title.startswith(_OWN_TITLES[1]):
        raise InputError(
            f"{file.name} holds the tdata words of an export: give its `--manifest FILE`"
        )
    header = _HEADER.match(found.title)
    if header is None or options.word_bits or options.packing or options.unsigned:
        is_vendors = header is None and found.columns[0].radix is not None
        return table(found, storage, options, pairs_lines=not is_vendors)
    samples = table(found, storage, options, own=_own_coding(file.name, header), pairs_lines=True)
    return replace(samples, layout="interleaved" if header[4] == "re,im" else "rows")


def write(path: Path, result: Result) -> None:
    """Write a sample a line, in C order: one word, or the real and the imaginary word."""
    integer = result.dtype.kind == "i"
    bits, step = result.codes or (min(8 * result.dtype.itemsize, 32) if integer else 32, 1.0)
    if not (2 <= bits <= 62 and 0 < step < math.inf):
        raise InputError(f"hex takes words of 2 to 62 bits and a positive step, not {result.codes}")
    values = (parts(chunk, as_pairs=False) for chunk in result.chunks)
    if step != 1:
        values = (chunk / np.float64(step) for chunk in values)
    line = " ".join([f"%0{-(-bits // 4)}x"] * (1 + result.is_complex)) + "\n"
    words = "re,im" if result.is_complex else "real"
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(f"// eigenrac-hex {VERSION} bits={bits} step={float(step)!r} words={words}\n")
        for codes in whole_numbers(result.name, values, bits):
            lines = len(codes) // (1 + result.is_complex)
            file.write(line * lines % tuple((codes & ((1 << bits) - 1)).tolist()))


FORMATS = [
    FileFormat(
        name="hex",
        suffixes=(".hex", ".mem", ".memh", ".vmem"),
        mark=lambda top: top.startswith(_OWN_TITLES) or _MODELSIM(top) or _VENDOR(top),
        is_text=True,
        options=("skip_lines", *WORD_OPTIONS),
        read=read,
        words=words,
        write=write,
    )
]
