"""LTspice's text export of a stepped simulation: a ``Step Information`` line above each run."""

from collections.abc import Iterator

from ....model.errors import InputError
from ...options import TEXT_OPTIONS, ReadOptions
from ...storage import Region, Storage, warn
from ...table import SampleTable
from ...text import reader
from ...text.lines import Row, filled_rows
from ..registry import FileFormat, line_mark

_STEP = "Step Information:"


def read(file: Region, storage: Storage, options: ReadOptions) -> SampleTable:
    """The run that ``--variable`` numbers, or every run, one after another."""

    def is_step(row: Row) -> bool:
        return row.text.lstrip('"').startswith(_STEP)

    steps = sum(map(is_step, filled_rows(file)))
    wanted = options.variable
    if wanted is not None and not any(str(wanted) == str(k + 1) for k in range(steps)):
        raise InputError(f"{file.name} has no step {wanted!r}: `--variable` takes 1 to {steps}")

    def rows() -> Iterator[Row]:
        step = 0
        for row in filled_rows(file):
            is_wanted = wanted is None or step == int(wanted)
            if is_step(row):
                step += 1
            elif step == 0 or (is_wanted and row.line > (options.skip_lines or 0)):
                yield row

    table = reader.read(file.name, rows(), storage, options)
    if steps > 1 and wanted is None:
        warn(
            f"{file.name} holds the runs of {steps} steps, which are read one after another: "
            "choose one step by its number, such as `--variable 1`"
        )
    return table


FORMATS = [
    FileFormat(
        name="ltspice", mark=line_mark(_STEP), options=("variable", *TEXT_OPTIONS), read=read
    )
]
