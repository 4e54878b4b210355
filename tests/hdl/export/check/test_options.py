"""``check``'s options, for what the captures do not say."""

import numpy as np
import pytest

from .captures import N, check, ila, save


def test_a_column_that_the_user_names_is_the_data_whatever_it_is_called(eigenrac, fft):
    out = save("out.csv", ["last_stage", *fft.words("output")])
    assert check(eigenrac, fft, fft.input, out, "--output-columns", "last_stage").status == 0


def test_inverse_frames_with_no_tuser_column_need_the_option(eigenrac, cores):
    core = cores["wide"]
    assert (
        eigenrac("fft", core.input, "--manifest", core.manifest, "--inverse", "-o", "x.npy").status
        == 0
    )
    codes = (np.load("x.npy").view(np.float32) * 4).astype(int).reshape(-1, 4) % 2**24
    out = save("out.hex", ["".join(f"{code:06x}" for code in row[::-1]) for row in codes])
    assert check(eigenrac, core, core.input, out).refused("--inverse", status=1)
    assert check(eigenrac, core, core.input, out, "--inverse").status == 0


@pytest.mark.parametrize("both", [True, False])
def test_captures_that_start_apart_fail_with_the_options_that_line_them_up(eigenrac, fft, both):
    late = ila(fft.cycles[3 * N + 6 :] if both else fft.cycles[5 * N + 3 :])
    files = (late if both else ila(fft.cycles, name="early.csv"), late)
    outcome = check(eigenrac, fft, *files)
    assert outcome.refused("they agree with", status=1)
    outcome = check(eigenrac, fft, *files, *outcome.err.split("agree with")[1].split())
    assert (outcome.status, outcome.out[:4]) == (0, "PASS")


def test_probes_with_no_telling_names_are_assigned(eigenrac, fft):
    capture = ila(fft.cycles, [f"probe{k}" for k in range(10)])
    outcome = check(eigenrac, fft, fft.input, capture)
    assert "valid=NAME" in outcome.err
    assert outcome.status == 1
    columns = ["--input-columns", "valid=probe1,ready=probe2"]
    columns += ["--output-columns", "probe5,tvalid=probe6,tready=11"]
    assert check(eigenrac, fft, capture, capture, *columns).status == 0


@pytest.mark.parametrize("headers", [True, False])
def test_swapped_files_are_bad_input(eigenrac, fft, headers):
    bare = [save(f"{side}.hex", fft.words(side)) for side in ("output", "input")]
    files = [fft.expected, fft.input] if headers else bare
    assert check(eigenrac, fft, *files).refused("side")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--gain", "3"], "no gain port"),
        (["--inverse"], "leave out --inverse"),
        (["--skip-input", "90"], "no whole frame"),
        (["--skip-output", "-1"], "--skip-output"),
    ],
)
def test_bad_options_are_refused(eigenrac, fft, options, cause):
    assert check(eigenrac, fft, fft.input, fft.expected, *options).refused(cause)
