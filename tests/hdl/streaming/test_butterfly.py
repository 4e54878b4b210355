"""The butterflies alone, in each of their forms."""

import pytest

from eigenrac.hdl.streaming import butterfly
from eigenrac.sim.bench import BenchFailure
from eigenrac.sim.benches.streaming.butterfly import check_butterflies


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.full)


@pytest.mark.parametrize(
    ("n", "length", "lanes", "target"),
    [
        slow(32, 16, 1, "ecp5"),
        slow(16, 16, 1, "generic"),
        (4, 4, 1, "ice40"),
        slow(32, 8, 2, "generic"),
        slow(64, 16, 4, "ecp5"),
    ],
)
def test_butterflies_are_exact_at_every_corner(n, length, lanes, target):
    check_butterflies(n, length, lanes=lanes, target=target)


@pytest.mark.full
def test_a_lost_carry_is_caught(monkeypatch):
    monkeypatch.setattr(butterfly, "add_with_carry", lambda a, b, carry: a + b)
    with pytest.raises(BenchFailure, match="and the model gives"):
        check_butterflies(4, 4)
