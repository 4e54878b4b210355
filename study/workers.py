"""Where points run: in this process, in others on this machine, or on a Dask cluster.

Local workers are plain subprocesses, not :mod:`multiprocessing`'s. So they never run the user's
script again, they start with one BLAS thread each, and they end when this process does.
"""

import itertools
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from importlib import metadata
from typing import Any

import numpy as np

from ..model.errors import EigenracError, EigenracWarning, InputError, as_written
from .sweep import Point

Result = dict[str, Any]
Task = Callable[[Point], Result]
Outcome = tuple[Point, Result, list[str]]
"""A point, its result, and the warnings that it raised where nobody could see them."""

Pool = Callable[[Task, list[Point]], Iterator[Outcome]]
"""Yields each point's outcome as it finishes, in any order."""

_CONNECT_SECONDS = 5
_RESUME = "run the same command again to go on from the finished points"
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}


@cache
def version() -> str:
    """The installed version of eigenrac."""
    return metadata.version("eigenrac")


def local_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing each batch's arrays back to the system, only to fault them in again.

    It keeps twice the size of the largest block that was ever freed, if that is under 32 MiB: see
    M_MMAP_THRESHOLD in mallopt(3). This block is never touched, so it takes no memory itself.
    """
    np.empty(30 << 20, np.uint8)


def _run(task: Task, point: Point) -> Result:
    _keep_freed_memory()
    return task(point)


def in_process(task: Task, points: list[Point]) -> Iterator[Outcome]:
    """One point after another, here."""
    return ((point, _run(task, point), []) for point in points)


def _answer(task: Task, point: Point) -> Outcome | Exception:
    with warnings.catch_warnings(record=True) as caught:
        try:
            return point, _run(task, point), [as_written(warning.message) for warning in caught]
        except EigenracError as error:
            # A subclass may take other arguments, and so not survive pickling.
            return (InputError if isinstance(error, InputError) else EigenracError)(*error.args)
        except Exception as error:
            error.add_note(traceback.format_exc())
            return error


def serve() -> None:
    """A local worker's life: answer each pickled request on standard input, until that closes."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests: queue.SimpleQueue[tuple[Task, Point]] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(Exception):
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        os.kill(os.getpid(), signal.SIGTERM)

    # Being told to stop unwinds the point in hand, so that it leaves no scratch files.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        threading.Thread(target=listen, daemon=True).start()
        while True:
            pickle.dump(_answer(*requests.get()), replies)
            replies.flush()
    finally:
        os._exit(0)


def _as_they_finish(
    submit: Callable[[Point], Any],
    wait_for_some: Callable[[set[Any]], Iterable[Any]],
    points: list[Point],
    window: int,
) -> Iterator[Outcome]:
    """Keeps only ``window`` futures alive, so that a long sweep costs no more memory."""
    waiting, running = iter(points), set[Any]()
    while True:
        running.update(map(submit, itertools.islice(waiting, window - len(running))))
        if not running:
            return
        for future in list(wait_for_some(running)):
            running.remove(future)
            yield future.result()


@contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    """Up to ``workers`` processes, started when they are first needed."""
    processes: list[subprocess.Popen[bytes]] = []
    mine, starting, closed = threading.local(), threading.Lock(), threading.Event()

    def ask(task: Task, point: Point) -> Outcome:
        with starting:
            if not hasattr(mine, "process") and not closed.is_set():
                mine.process = subprocess.Popen(
                    [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD,
                    start_new_session=True,
                )
                processes.append(mine.process)
        try:
            pickle.dump((task, point), mine.process.stdin)
            mine.process.stdin.flush()
            reply: Outcome | Exception = pickle.load(mine.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise EigenracError(
                f"a worker process died, perhaps out of memory: {_RESUME}"
            ) from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def first(futures: set[Future[Outcome]]) -> set[Future[Outcome]]:
        return wait(futures, return_when=FIRST_COMPLETED).done

    def run(task: Task, points: list[Point]) -> Iterator[Outcome]:
        if min(workers, len(points)) <= 1:
            return in_process(task, points)
        return _as_they_finish(
            lambda point: threads.submit(ask, task, point), first, points, 2 * workers
        )

    threads = ThreadPoolExecutor(workers)
    try:
        yield run
    finally:
        with starting:
            closed.set()
        for process in processes:
            _stop(process)
        threads.shutdown(cancel_futures=True)
        for process in processes:
            with suppress(OSError), process:
                pass


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End a worker, and with it any compiler or router that it has started."""
    if process.poll() is not None:
        return
    if hasattr(os, "killpg"):
        os.killpg(process.pid, signal.SIGTERM)
    else:
        process.terminate()


def _on_cluster(expected: str, task: Task, point: Point) -> Outcome:
    if version() != expected:
        raise EigenracError(
            f"a Dask worker has eigenrac {version()}, and this is {expected}: install one version"
        )
    return point, _run(task, point), []


@contextmanager
def cluster_pool(address: str) -> Iterator[Pool]:
    """The workers of the Dask scheduler at ``address``. Dask runs a lost worker's points again."""
    try:
        import distributed
    except ImportError:
        raise InputError("`--scheduler` needs Dask: pip install 'eigenrac[cluster]'") from None
    dask: Any = distributed

    def run(task: Task, points: list[Point]) -> Iterator[Outcome]:
        submit = partial(client.submit, _on_cluster, version(), task, pure=False)

        def first(futures: set[Any]) -> Any:
            return dask.wait(futures, return_when="FIRST_COMPLETED").done

        try:
            threads = sum(client.nthreads().values())
            if points and not threads:
                message = f"the Dask scheduler at {address} has no workers yet: waiting for one"
                warnings.warn(message, EigenracWarning, stacklevel=2)
            with client.as_current():
                yield from _as_they_finish(submit, first, points, max(4 * threads, 256))
        except EigenracError:
            raise
        except (Exception, CancelledError) as error:
            lost = isinstance(error, CancelledError)
            cause = "it dropped the points" if lost else f"{type(error).__name__}: {error}"[:200]
            raise EigenracError(
                f"the Dask cluster at {address} failed ({cause}): check "
                f"that its scheduler and workers run and have eigenrac installed, then {_RESUME}"
            ) from error

    with ExitStack() as stack:
        try:
            if not dask.comm.get_address_host_port(address)[1]:
                raise ValueError(address)
            client = stack.enter_context(
                dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        except (ValueError, TypeError):
            raise InputError(
                f"`--scheduler` takes an address such as tcp://HOST:8786, not {address!r}"
            ) from None
        except OSError:
            raise EigenracError(
                f"no Dask scheduler answers at {address}: start one with `dask scheduler`, "
                "or leave out `--scheduler`"
            ) from None
        yield run
