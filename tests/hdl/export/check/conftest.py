"""The exports that these tests share."""

import pytest

from .captures import CORES, Core


@pytest.fixture(scope="session")
def cores(tmp_path_factory):
    return {name: Core(tmp_path_factory.mktemp(name), *core) for name, core in CORES.items()}


@pytest.fixture
def fft(cores):
    return cores["fft"]


@pytest.fixture(autouse=True)
def in_scratch(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
