"""Opening a file, and settling which format it has."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..model.config import flag
from ..model.errors import InputError
from .foreign import foreign_format, has_text_header
from .formats.registry import (
    FileFormat,
    choices,
    format_called,
    formats,
    marked_format,
    named_format,
    signed_format,
)
from .formats.sigmf import ARCHIVE_SUFFIXES, META
from .options import TEXT_OPTIONS, WORD_OPTIONS, ReadOptions
from .storage import Region, Storage, listed, warn
from .text.lines import is_text, top_text
from .words import Words


def _check_options(name: str, kind: FileFormat, options: ReadOptions) -> None:
    for option in ("variable", *TEXT_OPTIONS, *WORD_OPTIONS):
        value = getattr(options, option)
        if value is not None and value is not False and option not in kind.options:
            takers = sorted(k.name for k in formats() if option in k.options)
            which = "text" if "text" in takers else listed(takers)
            raise InputError(
                f"`{flag(option)}` is for {which} files, and {name} is "
                f"read as {kind.name}: leave it out, or give `--format`"
            )


def _check_no_header(file: Region, head: bytes, named: FileFormat | None, is_given: bool) -> None:
    """Refuse a binary file that starts with a header of no format of ours, or warn of it."""
    foreign = foreign_format(head)
    if named and named.is_raw and (is_given or not foreign):
        if foreign or has_text_header(head):
            warn(
                f"{file.name} seems to be {foreign[0] if foreign else 'under a header of text'}, "
                f"and every byte of it is read as {named.name} samples: cut off any header first"
            )
    elif foreign:
        raise InputError(f"{file.name} is {foreign[0]}: {foreign[1]}")
    elif named is None and has_text_header(head):
        raise InputError(
            f"{file.name} is binary data under a header of text: "
            "export the samples as CSV or WAV, or cut the header off"
        )


def _format(path: Path, file: Region, named: FileFormat | None, is_given: bool) -> FileFormat:
    """What a file says of itself outranks its name, and ``--format`` among the text formats."""
    head = file.head(4096)
    signed = signed_format(head)
    is_sigmf = path.name.lower().endswith((META, *ARCHIVE_SUFFIXES))
    if named and named.is_raw and is_given and (signed or is_sigmf):
        raise InputError(
            f"{file.name} is in {signed.name if signed else 'sigmf'} format, which states its "
            "own sample type: leave out `--format`"
        )
    if signed and not is_given and not (named and named.name == "sigmf"):
        return signed
    # These formats may lie inside an archive, or under a tag.
    may_be_wrapped = named and named.name in ("sigmf", "npz", "flac")
    if not signed and not may_be_wrapped and (not is_text(head) or (named and named.is_raw)):
        _check_no_header(file, head, named, is_given)
    if named and named.is_text:
        return marked_format(top_text(file), may_guess=not is_given) or named
    if (named is None or named.or_text) and is_text(head):
        return marked_format(top_text(file)) or format_called("text")
    if named:
        return named
    raise InputError(
        f"the name {file.name} does not tell its format: if it holds bare samples with no header, "
        f"give their type with `--format`, which takes {choices()}"
    )


def recording_path(path: Path) -> Path:
    """``path``, or the metadata of the SigMF recording that it names without a suffix."""
    meta = Path(f"{path}{META}")
    return meta if not path.exists() and meta.exists() else path


def open_file(path: Path, storage: Storage, options: ReadOptions) -> tuple[Region, FileFormat]:
    """The bytes of a file, and the format to read them in."""
    path = recording_path(path)
    name = named_format(path, options.format, "--format")
    file = storage.open(path)
    if file.size == 0 and not options.allow_empty:
        raise InputError(f"{file.name} is empty: name a file that holds samples")
    kind = _format(path, file, format_called(name) if name else None, options.format is not None)
    _check_options(file.name, kind, options)
    return file, kind


def open_words(
    path: Path, storage: Storage, options: ReadOptions, *, widths: Sequence[int] = ()
) -> Words:
    """The words of a memory image or a capture, with no sign and no limit of 64 bits.

    ``widths`` are those that the caller expects, which can tell binary from hex.
    """
    file, kind = open_file(path, storage, options)
    if kind.words is None:
        raise InputError(
            f"{file.name} is read as {kind.name}, which holds no words: "
            "name a hex file, or a logic analyser's export"
        )
    words = kind.words(file, storage, options)
    return replace(words, given_radix=options.radix, expected_widths=widths)
