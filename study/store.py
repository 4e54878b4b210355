"""A study's folder.

``study.json`` says which study it is. ``points.jsonl`` gains a line as each point finishes, which
is what lets a study resume. ``results.csv`` and the rest appear together, at the end.
"""

import csv
import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..files.output import whole_file
from ..model.errors import InputError
from .sweep import Point, flag, point_key
from .workers import Result, version

FORMAT_VERSION = 1

Row = dict[str, Any]

_DIGITS = 8
_FIELDS = {"kind": str, "options": dict, "command": str, "versions": list}


@dataclass(frozen=True)
class Study:
    """A finished study. ``rows`` is ``results.csv``: an empty cell is ``None``.

    ``tables`` holds the other CSV files by name, and ``summary`` is the answer in words.
    """

    kind: str
    rows: list[Row]
    tables: dict[str, list[Row]]
    summary: str
    command: str
    version: str


def tidy(rows: list[Row]) -> list[Row]:
    """Gives ``rows`` the same columns, and only the digits that every machine agrees on."""

    def cut(value: Any) -> Any:
        if isinstance(value, float):
            return None if math.isnan(value) else float(f"{value:.{_DIGITS}g}")
        return int(value) if isinstance(value, bool) else value

    columns = dict.fromkeys(name for row in rows for name in row)
    for index, row in enumerate(rows):
        rows[index] = {name: cut(row.get(name)) for name in columns}
    return rows


def write_csv(path: Path, rows: list[Row]) -> None:
    """No cell holds a user's own text, so none can turn into a spreadsheet's formula."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def _read_record(folder: Path) -> dict[str, Any]:
    path = folder / "study.json"
    try:
        record = json.loads(path.read_bytes())
        newer = record["format_version"] > FORMAT_VERSION
        if not newer and not all(isinstance(record[name], kind) for name, kind in _FIELDS.items()):
            raise ValueError(path)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path} is damaged, or is not a study of eigenrac's: use another folder"
        ) from None
    if newer:
        raise InputError(
            f"{path} has format version {record['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}: upgrade eigenrac"
        )
    return dict(record)


def _write_record(folder: Path, record: Mapping[str, Any]) -> None:
    with whole_file(folder / "study.json") as staged, staged.open("w", encoding="utf-8") as file:
        json.dump(record, file)


def load_study(folder: Path | str) -> Study:
    """The finished study in ``folder``, from this release or an earlier one."""
    if not Path(folder, "study.json").is_file():
        raise InputError(f"{folder} holds no study.json: name the folder that a study wrote")
    record = _read_record(Path(folder))
    try:
        tables = {
            name: [dict(zip(header, cells, strict=True)) for cells in lines]
            for name, (header, *lines) in record["tables"].items()
        }
        rows, summary = tables.pop("results"), record["summary"]
    except (KeyError, ValueError, TypeError, AttributeError):
        raise InputError(
            f"the study in {folder} is unfinished: run `{record['command']}` again"
        ) from None
    versions = ", ".join(record["versions"])
    return Study(record["kind"], rows, tables, summary, record["command"], versions)


def option_text(value: Any) -> str:
    """An option's value as it is typed."""
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _difference(old: Mapping[str, Any], new: Mapping[str, Any]) -> str | None:
    if old["kind"] != new["kind"]:
        return f"`study {old['kind']}`"
    for name in new["options"] | old["options"]:
        was, now = (record["options"].get(name) for record in (old, new))
        if was == now:
            continue
        if name == "samples":
            return "on other samples"
        was, now = ("unset" if value is None else option_text(value)[:60] for value in (was, now))
        return f"its {flag(name)} is {was}, not {now}"
    return None


def _earlier(folder: Path, record: Mapping[str, Any]) -> dict[str, Any] | None:
    """The record of an earlier run of this study, if ``folder`` holds one. Refuses any other."""
    way_out = "choose another folder, or delete that one"
    if not (folder / "study.json").exists():
        for name in ("results.csv", "report.html", "points.jsonl"):
            if (folder / name).exists():
                raise InputError(f"{folder} holds the {name} of a different study: {way_out}")
        return None
    old = _read_record(folder)
    if difference := _difference(old, record):
        raise InputError(f"{folder} holds a different study ({difference}): {way_out}")
    return old


def _read_journal(path: Path) -> dict[str, Result]:
    """A line that a crash has cut short is passed over, so its point runs again."""
    finished = {}
    with suppress(FileNotFoundError), path.open("rb") as file:
        for line in file:
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                finished[point_key(entry["point"])] = dict(entry["result"])
    return finished


@dataclass
class Store:
    """What is known of a study: its ``record``, and its ``finished`` points by key."""

    record: dict[str, Any]
    finished: dict[str, Result]
    folder: Path | None = None
    append: Callable[[str], object] = lambda line: None

    def add(self, point: Point, result: Result) -> None:
        """Keep a result, just as a later run will read it."""
        if version() not in self.record["versions"]:
            self.record["versions"].append(version())
            self._save()
        line = json.dumps({"point": point, "result": result})
        self.append(line)
        self.finished[point_key(point)] = json.loads(line)["result"]

    def conclude(self, study: Study) -> None:
        """Keep the finished study. Its CSV files are the user's, who may edit them."""
        self.record["summary"] = study.summary
        self.record["tables"] = {
            name: [list(rows[0]), *(list(row.values()) for row in rows)]
            for name, rows in {"results": study.rows, **study.tables}.items()
        }
        self._save()

    def _save(self) -> None:
        if self.folder is not None:
            _write_record(self.folder, self.record)


@contextmanager
def open_store(
    output: Path | str | None, kind: str, options: Mapping[str, Any], command: str
) -> Iterator[Store]:
    """Claims the folder ``output`` for one run. If no point ever finishes, it leaves no trace."""
    record = {"format_version": FORMAT_VERSION, "kind": kind, "options": dict(options)}
    record |= {"command": command, "versions": []}
    if output is None:
        yield Store(record, {})
        return
    from filelock import FileLock, Timeout

    folder = Path(output)
    _earlier(folder, record)
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    lock, journal = FileLock(folder / ".lock"), folder / "points.jsonl"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"a study is running in {folder}: wait, or use another folder") from None
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"cannot write in {folder} ({cause}): choose another output") from None

    def append(line: str) -> None:
        with journal.open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            start = b"" if file.read(1) in (b"", b"\n") else b"\n"
            file.write(start + line.encode() + b"\n")

    try:
        old = _earlier(folder, record) or record
        yield Store(old | {"command": command}, _read_journal(journal), folder, append)
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()
        for path in missing:
            with suppress(OSError):
                path.rmdir()
