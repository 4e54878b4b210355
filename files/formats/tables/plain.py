"""Tables in text that name no tool: CSV and its kin."""

from ...options import TEXT_OPTIONS, WORD_OPTIONS, ReadOptions
from ...storage import Region, Storage
from ...table import SampleTable
from ...text import reader, writer
from ...text.lines import filled_rows
from ..fpga import columns, samples
from ..registry import FileFormat


def read(file: Region, storage: Storage, options: ReadOptions) -> SampleTable:
    """Decimal numbers, or words if the options speak of words."""
    if options.radix in (2, 16) or options.unsigned or options.word_bits or options.packing:
        return samples.table(columns.words(file, storage, options), storage, options)
    rows = filled_rows(file, options.skip_lines)
    return reader.read(file.name, rows, storage, options, plain=file)


FORMATS = [
    FileFormat(
        name="text",
        suffixes=(".csv", ".tsv", ".txt"),
        is_text=True,
        options=(*TEXT_OPTIONS, *WORD_OPTIONS),
        read=read,
        words=columns.words,
        write=writer.write,
    )
]
