"""What a user may say about an input, where the file itself does not."""

from dataclasses import dataclass
from pathlib import Path

from ..model.config import flag, one_of, whole_number
from ..model.errors import InputError

LAYOUTS = ("iq", "rows", "columns", "interleaved")
DECIMALS = ("point", "comma")
PACKINGS = ("real", "iq", "qi")
RADIXES = (2, 10, 16)
SIDES = ("input", "output")
CHECKSUMS = ("warn", "refuse", "ignore")

TEXT_OPTIONS = ("decimal", "skip_lines")
WORD_OPTIONS = ("radix", "unsigned", "word_bits", "packing")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keyword arguments of :func:`~eigenrac.files.open_samples`, which describes them."""

    n: int | None = None
    bits: int | None = None
    format: str | None = None
    variable: str | None = None
    columns: str | None = None
    layout: str | None = None
    decimal: str | None = None
    skip_lines: int | None = None
    radix: int | None = None
    unsigned: bool | None = None
    word_bits: int | None = None
    packing: str | None = None
    manifest: Path | str | None = None
    side: str | None = None
    checksum: str = "warn"
    allow_partial: bool = False
    allow_empty: bool = False

    def __post_init__(self) -> None:
        choices = {
            "layout": LAYOUTS,
            "decimal": DECIMALS,
            "packing": PACKINGS,
            "side": SIDES,
            "checksum": CHECKSUMS,
        }
        for name, allowed in choices.items():
            if getattr(self, name) is not None:
                one_of(flag(name), getattr(self, name), allowed)
        if self.radix not in (None, *RADIXES):
            raise InputError(f"`--radix` takes 2, 10 or 16, not {self.radix!r}")
        if self.skip_lines is not None:
            whole_number("--skip-lines", self.skip_lines, range(1 << 31))
        if self.word_bits is not None:
            whole_number("--word-bits", self.word_bits, range(2, 65))
        if self.side is not None and self.manifest is None:
            raise InputError("`--side` names one side of an export: add `--manifest FILE`")
