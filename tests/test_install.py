"""The project as pip installs it, away from the checkout. These tests fetch packages."""

import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.full
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_demo_and_exports(tmp_path, source):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("git", "clone", ROOT, "clone", cwd=tmp_path)
        run(sys.executable, "-m", "build", "-o", "dist", "clone", cwd=tmp_path)
        (package,) = tmp_path.glob("dist/*.whl")
    venv.create(tmp_path / "env", with_pip=True)
    programs = tmp_path / "env" / "bin"
    run(programs / "pip", "install", "-c", ROOT / "constraints.txt", package, cwd=tmp_path)
    assert "PASS, bit-exact" in run(programs / "eigenrac", "demo", cwd=tmp_path)
    run(programs / "eigenrac", "export", "--n", "64", "--target", "ecp5", "-o", "ip", cwd=tmp_path)
    assert (tmp_path / "ip" / "eigenrac_decoder_models.v").exists()
    run(programs / "eigenrac", "study", "accuracy", "--n", "16", "-o", "study", cwd=tmp_path)
    assert (tmp_path / "study" / "report.html").exists()
