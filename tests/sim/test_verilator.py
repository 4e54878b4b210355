"""Finding the C++ compiler."""

import shutil
import subprocess

import pytest

from eigenrac.model.errors import EigenracError
from eigenrac.sim import verilator

DESIGN = "module top; endmodule\n"


@pytest.mark.parametrize(
    ("given", "options"),
    [
        ("my tools/c++", []),
        ("'my tools/c++' -std=c++17 -DNAME='a b'", ["-std=c++17", "-DNAME=a b"]),
        (" my\\ tools/c++ g++ ", ["g++"]),
    ],
)
def test_cxx_is_a_command_as_it_is_for_make(monkeypatch, tmp_path, given, options):
    program = tmp_path / "my tools" / "c++"
    program.parent.mkdir()
    program.touch(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CXX", given)
    assert verilator.compiler() == [str(program), *options]


@pytest.mark.parametrize("given", ["absent++ -O2", "'g++"])
def test_a_cxx_that_names_no_program_is_blamed(monkeypatch, tmp_path, given):
    monkeypatch.setenv("CXX", given)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(EigenracError, match=r"CXX is .*unset it"):
        verilator.build(DESIGN, "int main() {}")


@pytest.mark.full
def test_the_options_in_cxx_reach_the_compiler_and_the_cache(monkeypatch):
    program = shutil.which("g++") or shutil.which("clang++")
    for status in (3, 4):
        monkeypatch.setenv("CXX", f"{program} -std=c++17 -DSTATUS={status}")
        harness = "double sc_time_stamp() { return 0; } int main() { return STATUS; }"
        built = verilator.build(DESIGN, harness)
        assert subprocess.run([built], check=False).returncode == status
