"""The lines of a text file, whatever its encoding and line ends."""

import codecs
import io
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ...model.errors import InputError
from ..foreign import has_text_header
from ..limits import LINE_CHARACTERS
from ..storage import Region
from .cells import cleaned

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOP_BYTES = 1 << 16
_PLAIN_START = frozenset("0123456789+-.")


class Row(NamedTuple):
    """A line of the file, cleaned."""

    line: int
    text: str
    is_comment: bool = False


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[1::2].count(0) > len(head) / 4 > head[0::2].count(0):
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4 > head[1::2].count(0):
        return "utf-16-be"
    return "utf-8-sig"


def is_text(head: bytes) -> bool:
    """Whether a file that starts so is text with numbers in it, and not binary samples."""
    text = head.decode(_encoding(head), "replace")
    control = any(char < " " and char not in "\t\n\r\f\x1a" for char in text)
    plain = sum(char.isascii() for char in text) > len(text) / 2
    return plain and not control and any(char.isdigit() for char in text)


def top_text(file: Region) -> str:
    """The first lines of a file, where a format's mark would be."""
    head = file.head(_TOP_BYTES)
    text = head.decode(_encoding(head[:4096]), "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def numbered_lines(file: Region) -> Iterator[tuple[int, str]]:
    """Each line and its number, from 1.

    Numbers are ASCII in every code page, so a byte that is not UTF-8 can only be in a title or a
    name. It is kept, as a lone surrogate.
    """
    encoding = _encoding(file.head(4096))
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    number, held, length = 1, [], 0
    for start in range(0, file.size, 1 << 16):
        block = file.read(start, min(1 << 16, file.size - start))
        text = decoder.decode(block, start + len(block) == file.size)
        if "\0" in text:
            line = number + text.count("\n", 0, text.index("\0"))
            way = "give its format with `--format`, if it holds bare samples with no header"
            if is_text(file.head(4096)) or has_text_header(file.head(4096)):
                way = "save all of it as text, or cut off the text above binary samples"
            raise InputError(f"{file.name} is not text (line {line} holds a zero byte): {way}")
        first, *others = text.split("\n")
        held.append(first)
        if (length := length + len(first)) > LINE_CHARACTERS:
            raise InputError(
                f"line {number} of {file.name} is longer than the limit of {LINE_CHARACTERS} "
                "characters: save one sample a line, or use a binary format"
            )
        if others:
            first, held = "".join(held), [others.pop()]
            length = len(held[0])
            yield from enumerate((first, *others), number)
            number += 1 + len(others)
    if length:
        yield number, "".join(held)


def filled_rows(file: Region, skip: int | None = None) -> Iterator[Row]:
    """The lines that hold anything, after the first ``skip``."""
    for number, line in islice(numbered_lines(file), skip, None):
        if line[:1] in _PLAIN_START and line[-1].isdigit() and line.isascii() and " " not in line:
            yield Row(number, line)
            continue
        texts, is_comment = cleaned(line)
        for text in texts:
            # pandas writes a missing value of a lone column as "", which is no blank line.
            if text.strip(' \t,;|"') or text == '""':
                yield Row(number, text, is_comment)


def take(rows: Iterator[Row], most: int, characters: int) -> list[Row]:
    """The next ``most`` rows, or fewer once they hold this many ``characters``."""
    taken = []
    for row in islice(rows, most):
        taken.append(row)
        if (characters := characters - len(row.text)) <= 0:
            break
    return taken
