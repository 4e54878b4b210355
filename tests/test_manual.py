"""The manual's commands and examples run, and its links lead somewhere.

A page runs from top to bottom in a folder of its own, which holds ``examples/``. A block of ``sh``
runs in ``make test-slow``. A block of ``sh full`` runs only in ``make test-full``, and a block of
``sh manual`` never runs.
"""

import doctest
import importlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]}
FENCE = re.compile(r"^ *```(.*)\n((?s:.*?))^ *```$", re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES)


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def shell(script, folder):
    """Run ``script`` until a command fails, and stop whatever it left in the background."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    log = folder.parent / "shell.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            ["bash", "-exc", script],
            cwd=folder,
            env=os.environ | {"PATH": path},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            assert process.wait() == 0, log.read_text()[-3000:]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "kinds"),
    [pytest.param(page, ["sh"], id=page) for page in PAGES]
    + [
        pytest.param(page, ["sh", "sh full"], id=f"{page}-full", marks=pytest.mark.full)
        for page in PAGES
        if "```sh full" in text(page)
    ],
)
@pytest.mark.python_messages
def test_a_pages_commands_and_examples_run(page, kinds, tmp_path, monkeypatch):
    folder, names = tmp_path / "work", {}
    shutil.copytree(ROOT / "examples", folder / "examples")
    monkeypatch.chdir(folder)
    for kind, block in FENCE.findall(text(page)):
        if kind in kinds:
            shell(block, folder)
        elif ">>>" in block:
            example = doctest.DocTestParser().get_doctest(block, names, page, None, 0)
            assert doctest.DocTestRunner().run(example, clear_globs=False).failed == 0
            names = example.globs


def test_a_failing_command_fails_its_page(tmp_path):
    (tmp_path / "work").mkdir()
    with pytest.raises(AssertionError, match="no such"):
        shell("eigenrac --version\necho no such; false\ntrue", tmp_path / "work")


@each_page
def test_no_command_escapes_the_test_by_its_markup(page):
    assert not re.findall(r"(?m)^    (?:eigenrac|python|sox) .*", FENCE.sub("", text(page)))
    for kind, block in FENCE.findall(text(page)):
        assert kind.split()[:1] != ["sh"] or kind in ("sh", "sh full", "sh manual")
        assert kind.startswith("sh") or not re.match(r"(\$ )?eigenrac [a-z-]+ \S", block), block


@each_page
def test_a_command_that_is_not_run_has_real_flags(page, eigenrac):
    joined = text(page).replace("\\\n", " ")
    for command, rest in re.findall(
        r"eigenrac ((?:study )?[a-z-]+)( [^`\n|#]*--[^`\n|#]*)", joined
    ):
        usage = eigenrac(*command.split(), "--help")
        assert usage.status == 0, command
        assert set(re.findall(r"--[a-z][\w-]*", rest)) <= set(re.findall(r"--[\w-]+", usage.out))


@each_page
def test_a_pages_links_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", FENCE.sub("", text(page))
    ):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


@pytest.mark.slow
def test_every_public_name_is_in_the_manual_and_in_the_reference(tmp_path):
    (tmp_path / "work").mkdir()
    shell(f"python {shlex.quote(str(ROOT / 'docs/reference.py'))} .", tmp_path / "work")
    words = set(re.findall(r"\w+", " ".join(map(text, PAGES))))
    pages = list((tmp_path / "work").glob("eigenrac/**/*.html"))
    assert {"model.html", "boards.html"} <= {page.name for page in pages}
    missing = []
    for page in pages:
        module = ".".join(page.relative_to(tmp_path / "work").with_suffix("").parts)
        html = page.read_text(encoding="utf-8")
        for name in importlib.import_module(module).__all__:
            assert f'<section id="{name}">' in html
            missing += [f"{module}.{name}"] * (name not in words)
    assert not missing, " ".join(missing)
