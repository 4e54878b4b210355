"""One run of a study: its folder, its workers, its progress, and what it writes at the end."""

import shlex
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..files.output import replacing_folder
from ..model.errors import EigenracWarning
from .growth import Judge, Options, Reuse, option_text
from .report import Page, write_report
from .store import Restate, Row, Store, Study, open_store, tidy, write_csv
from .sweep import Point, count, flag, point_key
from .workers import Pool, Result, Task, cluster_pool, in_process, local_cores, local_pool

SEEDS = range(1 << 64)

Progress = Callable[[str, int, int], None]
"""Called with a step's name, its finished points and its total: at its start, and on each point."""


def command_for(kind: str, options: Mapping[str, Any], output: Path | str | None) -> str:
    """The command that runs a study which was started from Python."""
    words = ["eigenrac", "study", kind]
    for name, value in options.items():
        if name == "real":
            words += [flag(name)] * any(value)
        elif value not in (None, [None]):
            words += [flag(name), option_text(value)]
    return shlex.join([*words, "-o", str(output or kind)])


@dataclass
class Session:
    """Runs the steps of a study, and writes its outputs. :func:`open_session` makes one."""

    store: Store
    pools: Mapping[str, Pool]
    progress: Progress

    def run(
        self,
        step: str,
        task: Task,
        points: Sequence[Point],
        where: str = "anywhere",
        judge: Judge = lambda point, saved: Reuse.WHOLE,
    ) -> list[Result]:
        """Each point's result, from an earlier run if ``judge`` finds one that stands.

        If it finds one to go on from, ``task`` gets that as the point's ``earlier``.
        ``where`` is ``anywhere``, ``this machine`` or ``this process``.
        """
        named = [{"step": step} | point for point in points]
        results, left, said = dict[str, Result](), list[Point](), set[str]()
        for point in named:
            judged = [(judge(point, saved), saved) for saved in reversed(self.store.saved(point))]
            match max(judged, key=lambda pair: pair[0], default=None):
                case Reuse.WHOLE, saved:
                    results[point_key(point)] = saved.result
                case Reuse.PART, saved:
                    left.append(point | {"earlier": saved})
                case _:
                    left.append(point)
        if named:
            self.progress(step, len(results), len(named))
        for job, result, messages in self.pools[where](task, left) if left else ():
            point = {name: value for name, value in job.items() if name != "earlier"}
            results[point_key(point)] = self.store.add(point, result)
            for message in set(messages) - said:
                said.add(message)
                warnings.warn(message, EigenracWarning, stacklevel=3)
            self.progress(step, len(results), len(named))
        return [results[point_key(point)] for point in named]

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
        study = Study(record["kind"], **found, command=self.store.command, version=versions)
        if (folder := self.store.folder) is not None:
            ours = set(record["files"])
            with replacing_folder(folder, "study", looks_ours=lambda p: p.name in ours) as staging:
                for name, table in {"results": study.rows, **study.tables}.items():
                    write_csv(staging / f"{name}.csv", table)
                write_report(staging, study, page)
                files = sorted(path.name for path in staging.iterdir())
            self.store.conclude(study, files)
        return study


@contextmanager
def open_session(
    kind: str,
    options: Options,
    output: Path | str | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
    command: str | None,
    restate: Restate,
) -> Iterator[Session]:
    """Start a study, or extend the one in ``output``. A folder with any other is refused."""
    workers = local_cores() if workers is None else count("workers", workers, range(1, 1025))
    command = command or command_for(kind, options, output)
    with ExitStack() as stack:
        store = stack.enter_context(open_store(output, kind, options, command, restate))
        local = stack.enter_context(local_pool(workers))
        anywhere = local if scheduler is None else stack.enter_context(cluster_pool(scheduler))
        pools = {"anywhere": anywhere, "this machine": local, "this process": in_process}
        yield Session(store, pools, progress or (lambda step, done, total: None))
