"""Formats that are told by their top, only to be refused with the way out."""

from typing import NoReturn

from ....model.errors import InputError
from ...options import TEXT_OPTIONS, WORD_OPTIONS, ReadOptions
from ...storage import Region, Storage
from ..registry import FileFormat, line_mark


def _refused(name: str, mark: str, what: str, way_out: str) -> FileFormat:
    def refuse(file: Region, storage: Storage, options: ReadOptions) -> NoReturn:
        raise InputError(f"{file.name} is {what}: {way_out}")

    return FileFormat(
        name=name,
        mark=line_mark(mark),
        is_listed=False,
        options=(*TEXT_OPTIONS, *WORD_OPTIONS),
        read=refuse,
        words=refuse,
    )


_AS_BINARY = "and give the type of its samples, such as `--format ri16_be`"

FORMATS = [
    _refused(
        "vcd",
        r"\$(?:timescale|enddefinitions|scope|var)\s",
        "a VCD waveform, which lists changes and not samples",
        "export a row for each clock as CSV, or have the test bench write words with $fdisplay",
    ),
    _refused(
        "intel-hex",
        r":[0-9a-f]{6}0[0-5](?:[0-9a-f]{2})+\s*$",
        "Intel HEX, which holds bytes and does not say how they make samples",
        f"save it as a .mif, or convert it to binary {_AS_BINARY}",
    ),
    _refused(
        "s-record",
        r"S[1-3](?:[0-9a-f]{2}){5,}\s*$",
        "a Motorola S-record file, which holds bytes and does not say how they make samples",
        f"convert it to binary, {_AS_BINARY}",
    ),
]
