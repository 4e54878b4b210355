import ast
import pickle
import re
from pathlib import Path

import pytest

from eigenrac.model import Config, EigenracWarning, InputError
from eigenrac.model.errors import as_written, with_flags

pytestmark = pytest.mark.python_messages

ROOT = Path(__file__).parents[2]
# Their text is a tool's script, or a report that is only read at the command line or in a browser.
NOT_MESSAGES = {"sim/proofs/sby.py", "study/ber/report.py", "study/wordlength/report.py"}


@pytest.mark.parametrize("kind", [InputError, EigenracWarning])
@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("`--guard-bits` takes 0 to 6", "guard_bits takes 0 to 6"),
        ("use `--arch compact`, or `--engine float`", 'use arch="compact", or the float engine'),
        ("give `--word-bits 12`.", "give word_bits=12."),
        ("give `--columns 1,2` or `--columns 1-3`", 'give columns="1,2" or columns="1-3"'),
        ("give `--link FILE` (or `--ebn0`)", "give link (or ebn0_db)"),
        ("give `--variable 'AB'` or `--variable I,Q`", "give variable='AB' or variable=\"I,Q\""),
    ],
)
def test_python_reads_parameters_where_the_command_line_reads_flags(kind, written, read):
    message = pickle.loads(pickle.dumps(kind(written)))
    assert with_flags(message) == written.replace("`", "")
    assert str(message) == read
    assert str(InputError(f"{as_written(message)}!")) == f"{read}!"


@pytest.mark.parametrize(
    "text",
    ["run `eigenrac build --n 8`", "the best, `--n 8 --bits 4`", "cannot read my --bits 12.csv"],
)
def test_commands_and_a_users_own_text_stay_as_they_are(text):
    assert str(InputError(text)) == with_flags(InputError(text)) == text


def test_one_refusal_reads_right_from_both_sides(eigenrac):
    with pytest.raises(InputError, match=r"^twiddle_bits takes"):
        Config(16, twiddle_bits=3)
    assert eigenrac("export", "--n", 16, "--twiddle-bits", 3, "-o", "ip").refused("--twiddle-bits")


def sentences(path):
    """The strings of a module that are not docstrings, with an X for each value in an f-string."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    inner = {node.value for node in nodes if isinstance(node, ast.Expr)}
    inner |= {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in nodes:
        if isinstance(node, ast.JoinedStr | ast.Constant) and node not in inner:
            parts = getattr(node, "values", [node])
            yield "".join(str(x.value) if isinstance(x, ast.Constant) else "X" for x in parts)


def test_no_message_below_the_command_line_leaves_a_flag_bare():
    folders = ("model", "files", "hdl", "boards", "sim", "study")
    bare = [
        (path.name, text)
        for folder in folders
        for path in (ROOT / folder).rglob("*.py")
        if path.relative_to(ROOT).as_posix() not in NOT_MESSAGES
        for text in sentences(path)
        if re.search(r"[ (X]--[a-z]|^--[a-z-]+ ", re.sub("`[^`]*`", "", text))
    ]
    assert bare == []
