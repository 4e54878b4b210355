"""One run of a study: its folder, its workers, its progress, and what it writes at the end."""

import shlex
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..files.output import whole_folder
from ..model.errors import EigenracWarning
from .report import Page, write_report
from .store import Row, Store, Study, open_store, option_text, tidy, write_csv
from .sweep import Point, count, flag, point_key
from .workers import Pool, Result, Task, cluster_pool, in_process, local_cores, local_pool

SEEDS = range(1 << 64)

Progress = Callable[[str, int, int], None]
"""Hears the name of a step, its finished points and all its points: at its start, and on each."""


def command_for(kind: str, options: Mapping[str, Any], output: Path | str | None) -> str:
    """The command that runs a study which was started from Python."""
    words = ["eigenrac", "study", kind]
    for name, value in options.items():
        if value is not None:
            words += [flag(name), option_text(value)]
    return shlex.join([*words, "-o", str(output or kind)])


@dataclass
class Session:
    """Made by :func:`open_session`."""

    store: Store
    pools: Mapping[str, Pool]
    progress: Progress

    def run(
        self, step: str, task: Task, points: Sequence[Point], where: str = "anywhere"
    ) -> list[Result]:
        """Each point's result, from an earlier run if there is one.

        ``where`` is ``anywhere``, ``this machine`` or ``this process``.
        """
        named = [{"step": step} | point for point in points]
        finished, said = self.store.finished, set[str]()
        left = [point for point in named if point_key(point) not in finished]
        done = len(named) - len(left)
        if named:
            self.progress(step, done, len(named))
        for point, result, messages in self.pools[where](task, left) if left else ():
            self.store.add(point, result)
            for message in set(messages) - said:
                said.add(message)
                warnings.warn(message, EigenracWarning, stacklevel=3)
            done += 1
            self.progress(step, done, len(named))
        return [finished[point_key(point)] for point in named]

    def finish(
        self,
        rows: list[Row],
        tables: Mapping[str, list[Row]],
        summary: str,
        page: Callable[[Study], Page],
    ) -> Study:
        """Write the tables, the plots and the report, all or none."""
        record = self.store.record
        found: dict[str, Any] = {"rows": tidy(rows), "summary": summary}
        found["tables"] = {name: tidy(table) for name, table in tables.items() if table}
        versions = ", ".join(record["versions"])
        study = Study(record["kind"], **found, command=record["command"], version=versions)
        if self.store.folder is not None:
            with whole_folder(self.store.folder) as staging:
                for name, table in {"results": study.rows, **study.tables}.items():
                    write_csv(staging / f"{name}.csv", table)
                write_report(staging, study, page(study))
            self.store.conclude(study)
        return study


@contextmanager
def open_session(
    kind: str,
    options: Mapping[str, Any],
    output: Path | str | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
    command: str | None,
) -> Iterator[Session]:
    """``options`` is all that the results depend on. Another study's folder is refused."""
    workers = local_cores() if workers is None else count("workers", workers, range(1, 1025))
    command = command or command_for(kind, options, output)
    with ExitStack() as stack:
        store = stack.enter_context(open_store(output, kind, options, command))
        local = stack.enter_context(local_pool(workers))
        anywhere = local if scheduler is None else stack.enter_context(cluster_pool(scheduler))
        pools = {"anywhere": anywhere, "this machine": local, "this process": in_process}
        yield Session(store, pools, progress or (lambda step, done, total: None))
