"""What every study shares: its folder, resuming, and where its points run."""

import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from eigenrac.model.errors import EigenracError, InputError
from eigenrac.study import accuracy_study, ber_study, load_study, wordlength_study, workers
from eigenrac.study.accuracy.task import AccuracyTask

STORED = {f"0.{k}.0": Path(__file__).parent / f"stored_v{k}" for k in (1, 2)}
SWEEP = {"n": "8,9", "bits": "6:8", "frames": 20}
STUDIES = [
    (accuracy_study, {"n": "16,25", "bits": "6:15", "stimulus": "noise,users", "frames": 100}),
    (ber_study, {"mode": "token,full", "ebn0_db": "0,6", "min_errors": 100}),
    (wordlength_study, {"max_loss": 0.5, "n": 8, "bits": "6:7", "twiddle_bits": "8:10"}),
]
pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def measured(monkeypatch):
    """The points that this process measures."""
    points, measure = [], AccuracyTask.__call__
    monkeypatch.setattr(AccuracyTask, "__call__", lambda *a: points.append(a[1]) or measure(*a))
    return points


@pytest.fixture(scope="module")
def serial():
    return [study(**options, workers=1) for study, options in STUDIES]


def interrupt_at(count):
    def progress(step, done, total):
        if done == count:
            raise KeyboardInterrupt

    return progress


def test_an_interrupted_study_resumes_without_redoing_finished_points(tmp_path, measured):
    with pytest.raises(KeyboardInterrupt):
        accuracy_study(tmp_path, **SWEEP, workers=1, progress=interrupt_at(4))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["points.jsonl", "study.json"]
    with pytest.raises(InputError, match="unfinished: run `eigenrac study accuracy"):
        load_study(tmp_path)
    heard = []
    study = accuracy_study(tmp_path, **SWEEP, workers=1, progress=lambda *now: heard.append(now))
    assert heard == [("measuring", done, 6) for done in (4, 5, 6)]
    assert len(measured) == 6
    assert study.rows == accuracy_study(**SWEEP, workers=1).rows
    assert load_study(tmp_path) == study


def test_a_line_that_a_crash_cut_short_costs_only_its_point(tmp_path, measured):
    whole = accuracy_study(tmp_path, **SWEEP, workers=1)
    journal = tmp_path / "points.jsonl"
    journal.write_bytes(journal.read_bytes()[:-50] + b"\0\xff")
    for _ in range(2):
        assert accuracy_study(tmp_path, **SWEEP, workers=1) == whole
        assert len(measured) == 7


def test_a_folder_keeps_to_one_study(tmp_path):
    accuracy_study(tmp_path, **SWEEP, workers=1)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for change, reason in [({"bits": 6}, "--bits is 6,7,8, not 6"), ({"seed": 1}, "--seed is 0")]:
        with pytest.raises(InputError, match=f"different study .*{reason}"):
            accuracy_study(tmp_path, **SWEEP | change)
    with pytest.raises(InputError, match=r"different study \(`study accuracy`\)"):
        ber_study(tmp_path)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
    accuracy_study(tmp_path, n=[9, 8], bits="8,7,6", frames=20, rounding="even", workers=2)
    assert (tmp_path / "results.csv").read_bytes() == before[tmp_path / "results.csv"]


def test_a_file_is_known_by_its_samples(tmp_path):
    def run(name, text):
        (tmp_path / name).write_text(text)
        return accuracy_study(tmp_path / "out", n=3, input=tmp_path / name, workers=1)

    assert run("a.csv", "1\n2\n3\n").rows == run("b.csv", "x\r\n1\r\n2\r\n3\r\n").rows
    with pytest.raises(InputError, match="on other samples"):
        run("a.csv", "1\n2\n4\n")


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("results.csv", "mine", "results.csv of a different study"),
        ("study.json", "[]", "damaged"),
        ("study.json", '{"format_version": 1, "kind": "ber"', "damaged"),
        ("study.json", '{"format_version": 4}', "format version 4.*upgrade"),
    ],
)
def test_a_folder_that_is_not_understood_is_left_alone(tmp_path, name, text, reason):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=reason):
        accuracy_study(tmp_path, **SWEEP)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, text)]


def test_two_runs_cannot_share_a_folder(tmp_path):
    def second_run(step, done, total):
        with pytest.raises(InputError, match="a study is running"):
            accuracy_study(tmp_path, **SWEEP)

    assert len(accuracy_study(tmp_path, **SWEEP, workers=1, progress=second_run).rows) == 6


def test_a_run_that_finishes_nothing_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        accuracy_study(tmp_path / "a" / "b", **SWEEP, progress=interrupt_at(0))
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("release", STORED)
@pytest.mark.parametrize("kind", ["accuracy", "ber", "wordlength"])
def test_a_stored_study_opens_and_resumes(eigenrac, tmp_path, kind, release):
    """An accuracy study measures its points again, for their SFDR, and gets the same figures.

    A wordlength study gives its candidates the costs of this release's hardware.
    """
    shutil.copytree(STORED[release] / kind, tmp_path / kind)
    stored, journal = load_study(kind), Path(kind, "points.jsonl").read_bytes()
    header, *lines = Path(kind, "results.csv").read_text().splitlines()
    assert (stored.kind, stored.version) == (kind, release)
    assert [list(row) for row in stored.rows] == [header.split(",")] * len(lines)
    assert eigenrac(*shlex.split(stored.command)[1:]).status == 0
    after = Path(kind, "points.jsonl").read_bytes()
    assert after.startswith(journal) and (after == journal or kind != "ber")
    for old, new in zip(stored.rows, load_study(kind).rows, strict=True):
        if kind == "wordlength":
            assert new["logic_bits"] < old.pop("logic_bits")
        assert old.items() <= new.items()


def test_a_study_that_another_release_finishes_names_both(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        accuracy_study(tmp_path, **SWEEP, workers=1, progress=interrupt_at(1))
    record = json.loads((tmp_path / "study.json").read_text())
    (tmp_path / "study.json").write_text(json.dumps(record | {"versions": ["0.0.1"]}))
    assert accuracy_study(tmp_path, **SWEEP, workers=1).version == f"0.0.1, {workers.version()}"


@pytest.mark.slow
def test_the_count_of_workers_changes_nothing(serial, measured):
    assert [study(**options, workers=2) for study, options in STUDIES] == serial
    assert not measured


def test_a_workers_error_reaches_the_caller():
    point = {"n": 1, "users": "12", "bits": 8, "guard_bits": 0, "twiddle_bits": 8}
    point |= {"rounding": "even", "arch": "auto"}
    with workers.local_pool(2) as pool, pytest.raises(InputError, match="--n takes"):
        list(pool(AccuracyTask(0, 1), [point, point]))


def test_a_lost_local_worker_ends_the_run_and_loses_no_point(tmp_path, serial):
    (study, options), earlier = STUDIES[0], set(psutil.Process().children())

    def kill_a_worker(step, done, total):
        if done == 3:
            for child in set(psutil.Process().children()) - earlier:
                child.kill()

    with pytest.raises(EigenracError, match=r"worker process died.*run the same command"):
        study(tmp_path, **options, workers=2, progress=kill_a_worker)
    assert len((tmp_path / "points.jsonl").read_text().splitlines()) >= 3
    assert study(tmp_path, **options, workers=1).rows == serial[0].rows


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGTERM, 130), (signal.SIGKILL, -9)])
def test_the_workers_end_with_the_command(tmp_path, stop, status):
    """The first point ends at once, and the others would run for days."""
    command = [Path(sys.executable).with_name("eigenrac"), "study", "ber", "--ebn0", "0,40,50"]
    command += ["--max-bits", "1e12", "--workers", "2", "-o", tmp_path]
    journal = tmp_path / "points.jsonl"
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            while not (journal.exists() and journal.stat().st_size):
                assert process.poll() is None
                time.sleep(0.05)
            children = psutil.Process(process.pid).children()
        finally:
            process.send_signal(stop)
        # The workers share its standard error, so that closes only when they have all gone.
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, len(children)) == (status, 2)
    assert said == ("eigenrac: error: interrupted\n" if status == 130 else "")
    assert len(journal.read_text().splitlines()) == 1


@pytest.mark.full
def test_a_cluster_that_loses_a_worker_gives_identical_results(serial, measured, tmp_path):
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    settings |= {"scheduler_kwargs": {"dashboard": False}, "local_directory": str(tmp_path)}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        pids, lost = client.run(os.getpid), {}

        def lose_a_worker(step, done, total):
            if (step, done) == ("measuring", 2):
                address, points = max(client.processing().items(), key=lambda item: len(item[1]))
                lost[address] = points
                os.kill(pids[address], signal.SIGKILL)

        where = {"scheduler": cluster.scheduler_address, "progress": lose_a_worker}
        assert [study(**options, **where) for study, options in STUDIES] == serial
        ((address, points),) = lost.items()
        assert points and address not in client.nthreads()
    assert not measured


def test_a_scheduler_that_does_not_answer_is_one_error(eigenrac, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        ran = eigenrac("study", "ber", "--scheduler", address, "-o", "out")
        assert ran.refused("no Dask scheduler answers", address, status=1)
        ran = eigenrac("study", "ber", "--scheduler", address + "x", "-o", "out")
        assert ran.refused("--scheduler takes an address")
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert eigenrac("study", "ber", "--scheduler", address, "-o", "out").refused("[cluster]")
    assert not any(tmp_path.iterdir())
