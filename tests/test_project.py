"""What holds for the project as a whole."""

import ast
import doctest
import importlib
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ["model", "files", "hdl", "boards", "sim", "study", "cli"]
PACKAGES = [
    ".".join(["eigenrac", *path.parent.relative_to(ROOT).parts])
    for folder in FOLDERS
    for path in sorted((ROOT / folder).rglob("__init__.py"))
]


def imports(path):
    """The absolute name of everything that a source file imports."""
    package = ["eigenrac", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            for alias in node.names:
                yield ".".join(filter(None, [*base, node.module, alias.name]))


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_only_from_those_above_it(folder):
    names = {name for path in (ROOT / folder).rglob("*.py") for name in imports(path)}
    used = {name.split(".")[1] for name in names if name.startswith("eigenrac.")}
    assert folder in used
    assert used <= set(FOLDERS[: FOLDERS.index(folder) + 1])


def test_the_model_and_the_files_work_without_amaranth():
    paths = [path for folder in ("model", "files") for path in (ROOT / folder).rglob("*.py")]
    used = {(path.name, x) for path in paths for x in imports(path) if x.startswith("amaranth")}
    # Field.shape loads this when it is asked for, which only the HDL does.
    assert used == {("codes.py", "amaranth.Shape")}
    script = "import sys, eigenrac.files.export; assert 'amaranth' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("name", PACKAGES)
def test_a_package_names_its_public_surface_and_its_examples_run(name):
    package = importlib.import_module(name)
    assert all(hasattr(package, public) for public in package.__all__)
    assert doctest.testmod(package).failed == 0


def test_a_class_name_has_one_meaning():
    homes = defaultdict(list)
    for path in (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")):
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(path.relative_to(ROOT).as_posix())
    # These two are one idea each: a stage's plan and its logic, and the benches of two interfaces.
    assert {name: sorted(paths) for name, paths in homes.items() if len(paths) > 1} == {
        "Stage": ["hdl/iterative/stage.py", "model/streaming/plan.py"],
        "Bench": ["sim/benches/contract.py", "sim/benches/export/axi.py"],
    }
