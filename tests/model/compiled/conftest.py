import pytest

from eigenrac.model.compiled.choice import choice


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """The folder of built libraries. Each test starts as a new process with an empty cache does."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    choice.cache_clear()
    yield tmp_path / "cache" / "eigenrac" / "models"
    choice.cache_clear()
