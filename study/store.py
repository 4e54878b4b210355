"""A study's folder.

``study.json`` says which study it is, and lists the options of each run that has added to it.
``points.jsonl`` gains a line as each point finishes, which is what lets a study resume and grow.
``results.csv`` and the rest appear together, at the end.
"""

import csv
import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..files.output import whole_file
from ..model.errors import InputError
from .growth import LIMITS, Options, Saved, shortfall
from .sweep import DEFAULTS, Point, point_key
from .workers import Result, version

FORMAT_VERSION = 3

Row = dict[str, Any]

_DIGITS = 8
_FIELDS = {"kind": str, "options": dict, "command": str, "versions": list}
_FIELDS |= {"runs": list, "files": list}
_VERSION_1_FILES = {
    "accuracy": "stages.csv error.png sqnr.png stages.png ranges.png crosstalk.png",
    "ber": "identities.csv ber.png identities.png",
    "wordlength": "candidates.csv tradeoff.png",
}

Restate = Callable[[Options], Options]
"""Spells the options of an earlier run as this run would, so that the two can be compared."""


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
    """Give all ``rows`` the same columns, and only the digits that every machine agrees on."""

    def cut(value: Any) -> Any:
        if isinstance(value, float):
            return None if math.isnan(value) else float(f"{value:.{_DIGITS}g}")
        return int(value) if isinstance(value, bool) else value

    columns = dict.fromkeys(name for row in rows for name in row)
    for index, row in enumerate(rows):
        rows[index] = {name: cut(row.get(name)) for name in columns}
    return rows


def write_csv(path: Path, rows: list[Row]) -> None:
    """Write a table. No cell holds a user's text, so none can become a spreadsheet's formula."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def _from_version_1(record: dict[str, Any]) -> dict[str, Any]:
    """Upgrade a record of version 1, which had only one run and did not list its files."""
    files = ["results.csv", "report.html", *_VERSION_1_FILES[record["kind"]].split()]
    runs = [{"options": record["options"], "version": None}]
    return record | {"format_version": 2, "runs": runs, "files": files}


def _read_record(folder: Path) -> dict[str, Any]:
    path = folder / "study.json"
    try:
        record = json.loads(path.read_bytes())
        newer = record["format_version"] > FORMAT_VERSION
        if record["format_version"] == 1:
            record = _from_version_1(record)
        if record["format_version"] == 2:
            # Version 3 only adds options, whose absence means DEFAULTS, and figures.
            record["format_version"] = 3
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


def _earlier(folder: Path, kind: str, options: Options, restate: Restate) -> dict[str, Any] | None:
    """The record in ``folder``, if any. Refuse a study that this one does not extend."""
    way_out = "choose another folder, or delete that one"
    if not (folder / "study.json").exists():
        for name in ("results.csv", "report.html", "points.jsonl"):
            if (folder / name).exists():
                raise InputError(f"{folder} holds the {name} of a different study: {way_out}")
        return None
    old = _read_record(folder)
    if old["kind"] != kind:
        raise InputError(f"{folder} holds a different study (`study {old['kind']}`): {way_out}")
    try:
        # A study that never finished has no results to lose to a lower limit.
        free = {name: options[name] for name in LIMITS if name in options and "tables" not in old}
        difference = shortfall({**restate(old["options"]), **free}, options)
    except (KeyError, TypeError):
        raise InputError(f"{folder / 'study.json'} is damaged: use another folder") from None
    if difference:
        cause, cure = difference
        way_out = f"{cure} to extend it, or choose another folder" if cure else way_out
        raise InputError(f"{folder} holds a different study ({cause}): {way_out}")
    return old


def _journal_key(point: Point) -> str:
    """A point's key in the journal. Steps that begin with the same word share their results.

    An option at its default is left out, so a point keeps its key when a release adds an option.
    """
    named = {k: v for k, v in point.items() if k not in DEFAULTS or v not in (None, DEFAULTS[k])}
    return point_key(named | {"step": point["step"].split()[0]})


def _read_journal(path: Path, runs: list[dict[str, Any]]) -> dict[str, list[Saved]]:
    """Each point's results. A line that a crash has cut short is skipped."""
    journal: dict[str, list[Saved]] = {}
    with suppress(FileNotFoundError), path.open("rb") as file:
        for line in file:
            with suppress(ValueError, LookupError, TypeError, AttributeError):
                entry = json.loads(line)
                saved = Saved(dict(entry["result"]), **runs[entry.get("run", 0)])
                journal.setdefault(_journal_key(entry["point"]), []).append(saved)
    return journal


@dataclass
class Store:
    """A study's ``record`` and ``journal``, as a run with these ``options`` adds to them.

    The record goes on describing a finished study until this run concludes, so an extension that
    is interrupted can be given up.
    """

    record: dict[str, Any]
    options: Options
    command: str
    journal: dict[str, list[Saved]] = field(default_factory=dict)
    folder: Path | None = None
    _run: int | None = None

    def saved(self, point: Point) -> list[Saved]:
        """The results of ``point``, oldest first. Its ``step`` is part of its name."""
        return self.journal.get(_journal_key(point), [])

    def add(self, point: Point, result: Result) -> Result:
        """Keep a result, and return it just as a later run will read it."""
        if self._run is None:
            self._run = self._register()
        line = json.dumps({"point": point, "run": self._run, "result": result})
        if self.folder is not None:
            with (self.folder / "points.jsonl").open("a+b") as file:
                file.seek(max(file.tell() - 1, 0))
                start = b"" if file.read(1) in (b"", b"\n") else b"\n"
                file.write(start + line.encode() + b"\n")
        saved = Saved(json.loads(line)["result"], self.options, version())
        self.journal.setdefault(_journal_key(point), []).append(saved)
        return saved.result

    def conclude(self, study: Study, files: list[str]) -> None:
        """Keep the finished study, with a copy of its tables: the user may edit the CSV files."""
        self.record |= {"options": self.options, "command": self.command}
        self.record |= {"files": files, "summary": study.summary}
        self.record["tables"] = {
            name: [list(rows[0]), *(list(row.values()) for row in rows)]
            for name, rows in {"results": study.rows, **study.tables}.items()
        }
        self._save()

    def abandon(self) -> None:
        """Delete a study that has no answer, so that its folder is free. A finished one stays."""
        if self.folder is not None and "tables" not in self.record:
            for name in ("points.jsonl", "study.json"):
                (self.folder / name).unlink(missing_ok=True)

    def _register(self) -> int:
        """Enter this run in the record, and return its number."""
        run = {"options": self.options, "version": version()}
        for name, value in (("runs", run), ("versions", version())):
            if value not in self.record[name]:
                self.record[name].append(value)
        if "tables" not in self.record:
            self.record |= {"options": self.options, "command": self.command}
        self._save()
        return int(self.record["runs"].index(run))

    def _save(self) -> None:
        if self.folder is not None:
            _write_record(self.folder, self.record)


@contextmanager
def open_store(
    output: Path | str | None, kind: str, options: Options, command: str, restate: Restate
) -> Iterator[Store]:
    """Claim the folder ``output`` for one run. If no point ever finishes, no trace is left."""
    record: dict[str, Any] = {"format_version": FORMAT_VERSION, "kind": kind, "options": options}
    record |= {"command": command, "versions": [], "runs": [], "files": []}
    if output is None:
        yield Store(record, options, command)
        return
    from filelock import FileLock, Timeout

    folder = Path(output)
    _earlier(folder, kind, options, restate)
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"a study is running in {folder}: wait, or use another folder") from None
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"cannot write in {folder} ({cause}): choose another output") from None
    try:
        record = _earlier(folder, kind, options, restate) or record
        journal = _read_journal(folder / "points.jsonl", record["runs"])
        yield Store(record, options, command, journal, folder)
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()
        for path in missing:
            with suppress(OSError):
                path.rmdir()
