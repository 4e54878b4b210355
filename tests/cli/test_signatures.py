from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.mark.parametrize(
    ("user", "value", "count"), [(1, 1, 5), (2, -1, 4), (3, 1j, 3), (4, -1j, 4)]
)
def test_saved_signatures_are_a_basis_of_the_space(eigenrac, user, value, count):
    outcome = eigenrac("signatures", "--n", 16, "--user", user, "-o", "s.npy")
    assert "largest cross-correlation: 0.0000" in outcome.out
    rows = np.load("s.npy")
    assert_allclose(rows @ rows.T, np.eye(count), atol=1e-12)
    assert_allclose(np.fft.fft(rows, norm="ortho"), value * rows, atol=1e-12)


def test_what_is_printed_reads_back(eigenrac):
    printed = eigenrac("signatures", "--n", 16, "--user", 1, "--family", "generated").out
    assert "cross-correlation: 0.98" in printed
    Path("s.txt").write_text(printed)
    assert_allclose(np.loadtxt("s.txt")[1, :4], [12, 3.4142, 6, 0.5858], atol=1e-4)
    again = eigenrac("signatures", "--n", 16, "--user", 1, "--family", "s.txt")
    assert again.out == printed.replace("generated", "given")
    wrong = eigenrac("signatures", "--n", 16, "--user", 2, "--family", "s.txt")
    assert wrong.refused("signature 1", "-1 eigenspace", "residual is 1 ")


def test_integers_are_printed_as_integers(eigenrac):
    out = eigenrac("signatures", "--n", 25, "--user", 2, "--family", "integer").out
    assert out.splitlines()[2].split() == ["4"] + ["-1"] * 24


def test_a_plot_is_drawn(eigenrac):
    eigenrac("signatures", "--n", 64, "--user", 3, "--count", 9, "-o", "s.png")
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--n 4 --user 3", "eigenspace is empty"),
        ("--n 8 --user 1 --family integer", "perfect square"),
        ("--n 8 --user 1 --family gold", "neither"),
        ("--n 8 --user 5", "--user"),
        ("--n 8 --user 1 --count 4", "1 to 3"),
        ("--n 8 --user 1 --plot s.gif", ".png"),
    ],
)
def test_bad_requests_are_refused(eigenrac, words, cause):
    assert eigenrac("signatures", *words.split()).refused(cause)
    assert not list(Path().iterdir())
