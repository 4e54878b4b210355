"""Users' compilers and caches: those that work, and those that leave the job to NumPy."""

import logging
import os
import shlex
import subprocess
import sys

import numpy as np
import pytest

from eigenrac.model import Config, EigenracError, FixedEngine, core
from eigenrac.model.compiled.choice import LOAD_SAMPLES
from eigenrac.model.compiled.compiler import load_library

CC = os.environ.get("CC", "cc")
CONFIG = Config(16)
CODES = np.random.default_rng(6).integers(-32768, 32768, (LOAD_SAMPLES // 16, 16, 2))
ANSWER = "int answer(void) { return ANSWER; }"


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def ask_elsewhere():
    """Start another process, which prints what the library of ``ANSWER`` returns."""
    job = "from eigenrac.model.compiled.compiler import load_library; "
    job += f"print(load_library({ANSWER!r}).answer())"
    return subprocess.Popen([sys.executable, "-c", job], stdout=subprocess.PIPE, text=True)


def check_falls_back(caplog, cause):
    with caplog.at_level(logging.INFO, "eigenrac"):
        for _ in range(2):
            out = FixedEngine(CONFIG).fft_codes(CODES)
    assert np.array_equal(out, core.fft_codes(CONFIG, CODES))
    (notice,) = caplog.messages
    assert cause in notice
    assert "\n" not in notice
    with pytest.raises(EigenracError, match=cause):
        FixedEngine(CONFIG, compiled=True).fft_codes(CODES[0])


def test_cc_may_have_arguments_quotes_or_a_space_in_its_path(tmp_path, monkeypatch):
    spaced = script(tmp_path / "my cc", f'exec {CC} -DANSWER=3 "$@"')
    commands = [f"{CC} -DANSWER=1", f" env {CC} '-DANSWER=1 + 1' ", spaced]
    commands.append(f"{shlex.quote(spaced)} -O0")
    for command, answer in zip(commands, [1, 2, 3, 3], strict=True):
        monkeypatch.setenv("CC", command)
        assert load_library(ANSWER).answer() == answer


@pytest.mark.parametrize(
    "flags",
    [
        "-std=c89 -pedantic -Wall -Werror -ffast-math -fvisibility=hidden -fsanitize=address",
        "-Ofast -funsafe-math-optimizations",
    ],
)
def test_a_users_flags_change_no_bit_of_the_model_or_of_python(monkeypatch, flags):
    monkeypatch.setenv("CC", f"{CC} {flags}")
    out = FixedEngine(CONFIG, compiled=True).fft_codes(CODES[:99])
    assert np.array_equal(out, core.fft_codes(CONFIG, CODES[:99]))
    # A library that is linked for fast mathematics makes the whole process flush these to zero.
    assert (np.array([sys.float_info.min]) / 2).view(np.int64) == 1 << 51


def test_a_compiler_that_cannot_tune_for_the_processor_still_serves(tmp_path, monkeypatch):
    text = f'case "$*" in *=native*) exit 1;; esac; exec {CC} -DANSWER=4 "$@"'
    monkeypatch.setenv("CC", script(tmp_path / "cc", text))
    assert load_library(ANSWER).answer() == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("echo 'warning: a' >&2; echo 'fatal error: no stdint.h' >&2; exit 1", "no stdint.h"),
        ("exit 3", "status 3"),
        ("exit 0", "made no library"),
        ('while [ $# -gt 1 ]; do [ "$1" = -o ] && echo text > "$2"; shift; done', "cannot load"),
        (f'echo "int other;" | {CC} "$@"', "left the model out"),
        (f"sed 's/{{-a.im, a.re}}/{{a.im, a.re}}/' | {CC} \"$@\"", "wrong bits"),
    ],
)
def test_a_faulty_compiler_leaves_the_job_to_numpy(tmp_path, monkeypatch, caplog, text, cause):
    monkeypatch.setenv("CC", script(tmp_path / "cc", text))
    check_falls_back(caplog, cause)


@pytest.mark.parametrize(
    ("command", "cause"),
    [("", "no C compiler"), ("gone -O2", "no program"), ("cc 'open", "no program")],
)
def test_a_missing_compiler_leaves_the_job_to_numpy(tmp_path, monkeypatch, caplog, command, cause):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CC", command)
    check_falls_back(caplog, cause)


def test_a_cache_that_cannot_be_made_leaves_the_job_to_numpy(tmp_path, caplog):
    (tmp_path / "cache").write_text("a file")
    check_falls_back(caplog, "cannot write in")


def test_processes_share_a_cache_and_rebuild_only_what_is_damaged(tmp_path, cache, monkeypatch):
    log = tmp_path / "log"
    text = f'echo "$*" >> {shlex.quote(str(log))}; exec {CC} -DANSWER=5 "$@"'
    monkeypatch.setenv("CC", script(tmp_path / "cc", text))

    def builds_of(processes):
        log.write_text("")
        started = [ask_elsewhere() for _ in range(processes)]
        assert [process.communicate()[0] for process in started] == ["5\n"] * processes
        return log.read_text().count("-shared")

    assert builds_of(3) >= 1
    assert builds_of(1) == 0
    for path in cache.iterdir():
        path.write_bytes(path.read_bytes()[:5000])
    assert builds_of(1) == 1


def test_another_processor_gets_a_library_of_its_own(tmp_path, monkeypatch):
    """The command is the same on both machines. Only what the compiler finds there differs."""
    monkeypatch.setenv("CC", script(tmp_path / "cc", f'exec {CC} -DANSWER=$PROCESSOR "$@"'))
    for processor in "67":
        monkeypatch.setenv("PROCESSOR", processor)
        assert ask_elsewhere().communicate()[0].strip() == processor
