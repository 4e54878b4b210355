import pytest

from eigenrac.model.compiled import choice as choices
from eigenrac.model.compiled.choice import LOAD_SAMPLES, choice


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """The folder of built libraries. Each test starts as a new process with an empty cache does."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    # A job of the real size would only make the tests slow.
    monkeypatch.setattr(choices, "COMPILE_SAMPLES", 2 * LOAD_SAMPLES)
    choice.cache_clear()
    yield tmp_path / "cache" / "eigenrac" / "models"
    choice.cache_clear()
