import re
from dataclasses import dataclass

import pytest
from hypothesis import settings

from eigenrac.cli.main import main
from eigenrac.model.errors import Diagnostic, with_flags

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

PYTHONS_SPELLING = Diagnostic.__str__


@pytest.fixture(autouse=True)
def messages_with_flags(request, monkeypatch):
    """Tests match the command line's spelling of a message, unless they ask for Python's."""
    if not request.node.get_closest_marker("python_messages"):
        monkeypatch.setattr(Diagnostic, "__str__", with_flags)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def refused(self, *phrases, status=2):
        """True if the command gave one line of error that holds every phrase."""
        assert self.status == status, self
        assert self.err.count("\n") == 1, self.err
        assert all(phrase in self.err for phrase in phrases), self.err
        return True


@pytest.fixture
def eigenrac(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, in ``tmp_path``."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        with monkeypatch.context() as unpatched:
            unpatched.setattr(Diagnostic, "__str__", PYTHONS_SPELLING)
            status = main(words)
        outcome = Outcome(status, *capsys.readouterr())
        assert not re.search(r"`--[\w-]+`", outcome.out + outcome.err), "it needs with_flags"
        return outcome

    return run
