"""An export's folder: which files it holds, what they say, and what is refused."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from eigenrac.files import read_samples
from eigenrac.model import separate

STORED = Path(__file__).parent / "stored"
STORED_OPTIONS = "--block fft --n 64 --bits 12 --order bit-reversed --target ecp5"
LINK = "--link air.sigmf-meta"


def visible(folder):
    return sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))


def test_a_second_export_leaves_none_of_the_first_and_all_of_the_users(export):
    ip = export("--block fft --n 16 --target ecp5")
    (ip.path / "my_tb.v").write_bytes((ip.path / "eigenrac_fft_tb.v").read_bytes())
    export("--n 4 --name next")
    assert visible(ip.path) == [
        *("datasheet.md", "manifest.json", "my_tb.v"),
        *("next.core", "next.v", "next_model.c", "next_model.h", "next_pkg.sv", "next_tb.v"),
    ]


@pytest.mark.parametrize("release", [True, False])
def test_an_export_with_no_record_is_set_aside(export, eigenrac, tmp_path, release):
    """``stored/release`` has the opening lines of each file of a version 1 export."""
    if release:
        shutil.copytree(STORED / "release", tmp_path / "ip")
        shutil.copy(STORED / "manifest_v1.json", tmp_path / "ip" / "manifest.json")
    else:
        (export("--block fft --n 16 --target ecp5").path / ".eigenrac-export.json").unlink()
    shutil.copy(tmp_path / "ip" / "eigenrac_fft_tb.v", tmp_path / "ip" / "my_tb.v")
    outcome = eigenrac("export", "--n", "4", "--name", "next", "-o", "ip")
    assert (outcome.status, "moved into" in outcome.err) == (0, True)
    assert visible(tmp_path / "ip") == [
        *("datasheet.md", "manifest.json", "my_tb.v"),
        *("next.core", "next.v", "next_model.c", "next_model.h", "next_pkg.sv", "next_tb.v"),
    ]
    endings = [".core", ".v", "_models.v", "_tb.v"]
    endings += [] if release else ["_model.c", "_model.h", "_pkg.sv"]
    aside = visible(tmp_path / "ip" / ".eigenrac-old")
    assert aside == sorted(f"eigenrac_fft{ending}.1" for ending in endings)


@pytest.mark.parametrize("file", ["manifest.json", "top.v", "top_model.c", "top_pkg.sv"])
def test_an_export_overwrites_no_file_of_the_users(eigenrac, tmp_path, file):
    (tmp_path / file).write_text("{}")
    assert eigenrac("export", "--n", "4", "--name", "top", "-o", ".").refused(file, "overwritten")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["{}"]


def test_the_datasheets_gain_is_half_the_distance_between_received_levels(export):
    ip = export(f"--block receiver {LINK} --bits 12")
    sheet = (ip.path / "datasheet.md").read_text()
    formula, gain = re.search(r"gain = (round\(.*\)) = (\d+)", sheet).groups()
    half_step, full_scale, top, step = map(float, re.findall(r"[\d.]+", formula))
    assert round(half_step / full_scale * top * step) == int(gain)
    assert step == 2 ** ip.manifest["controls"][0]["fraction_bits"]
    # In token mode a user's part of a frame is one signature, so its norm is the level.
    frames = read_samples("air.sigmf-meta").reshape(-1, 16) / full_scale * top
    assert np.abs(frames).max() < top
    levels = np.linalg.norm(separate(frames), axis=-1) * step / int(gain)
    assert set(np.round(levels, 2).flat) - {0} == {1, 3}


@pytest.mark.slow
def test_the_headers_command_makes_the_same_bytes_in_another_process(export, tmp_path):
    first = export("--block decoder --n 16 --twiddle-bits 16 --name mine --target ecp5")
    command = re.search(r"eigenrac (export .*) -o DIR", (first.path / "mine.v").read_text())[1]
    again = ["eigenrac", *command.split(), "-o", "../two words"]
    assert first.run(*again, PYTHONHASHSEED="7")[0] == 0
    for path in first.path.iterdir():
        assert path.read_bytes() == (tmp_path / "two words" / path.name).read_bytes()


def test_a_manifest_keeps_all_that_version_1_has(export):
    stored = json.loads((STORED / "manifest_v1.json").read_text())
    now = export(STORED_OPTIONS).manifest
    # Pipelining may change, and the manifest is where programs learn of it.
    assert {key: now[key] for key in stored} == stored | {"latency": now["latency"]}


def test_fusesoc_loads_the_core_file(export):
    ip = export(STORED_OPTIONS)
    setup = ["run", "--setup", "--target", "sim", "eigenrac:ip:eigenrac_fft"]
    status, output = ip.run("fusesoc", "--cores-root", ".", *setup)
    assert status == 0, output
    copied = {path.name for path in (ip.path / "build").rglob("*.v")}
    assert copied == {"eigenrac_fft.v", "eigenrac_fft_models.v", "eigenrac_fft_tb.v"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--name", "a;b"], "--name"),
        (["--name", "../up"], "--name"),
        (["--name", "9lives"], "--name"),
        (["--name", "top\n"], "--name"),
        (["--name", "module"], "reserves"),
        (["--block", "receiver", "--output-bits", "8"], "--output-bits"),
        (["--block", "receiver", "--link", "gone.sigmf-meta"], "gone.sigmf-meta"),
        (["--block", "decoder", "--order", "bit-reversed"], "--order"),
        (["--block", "fft", "--order", "bit-reversed", "--arch", "compact"], "--order"),
        (["--lanes", "3"], "--lanes"),
        (["--lanes", "8"], "--lanes 4"),
        (["--lanes", "2", "--arch", "compact"], "--lanes"),
        (["--lanes", "16", "--n", "64"], "--real"),
        (["--real", "--n", "12"], "leave out --real"),
        (["--real", "--block", "fft", "--inverse"], "leave out --real, or --inverse"),
        (["--real", "--block", "fft", "--direction-port"], "leave out --real, or --direction-port"),
        (["--real", "--block", "fft", "--order", "bit-reversed"], "leave out --real, or --order"),
        (["--inverse"], "--block fft"),
        (["--block", "noise"], "core options"),
        (["--stream", "1"], "--block noise"),
        (["--cycles-per-sample", "-1"], "from 1 to"),
        (["--pad"], "--vectors"),
        (["--format", "cs16"], "--vectors"),
        (["--vectors", "gone.csv"], "gone.csv"),
        (["--direction-port"], "--block fft"),
        (["--block", "fft", "--inverse", "--direction-port"], "leave out --inverse"),
    ],
)
def test_a_bad_export_is_refused_and_leaves_nothing(eigenrac, tmp_path, options, cause):
    assert eigenrac("export", "--n", "16", *options, "-o", "new/ip").refused(cause)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_long_recording_is_whole_in_the_hex_files_and_cut_in_the_bench(eigenrac, tmp_path):
    np.save("own.npy", np.arange(70 * 1024, dtype=np.int32) % 3000)
    options = ["--block", "fft", "--n", "1024", "--bits", "12", "--full-scale", "2048"]
    outcome = eigenrac("export", *options, "--vectors", "own.npy", "-o", "ip")
    assert "first 64 of the 70 frames" in outcome.err
    assert f"{np.sum(np.load('own.npy') > 2047)} of 71680 samples clipped" in outcome.err
    lines = (tmp_path / "ip" / "eigenrac_fft_input.hex").read_text().splitlines()[1:]
    assert [int(line, 16) for line in lines] == [min(k % 3000, 2047) for k in range(70 * 1024)]
