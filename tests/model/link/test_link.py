import doctest
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import eigenrac.model.link
from eigenrac.model.errors import InputError
from eigenrac.model.link import Link, Symbols, modulate, random_symbols
from eigenrac.model.signatures import signature_family

X1, X2 = [1, 0, 1, 0], [1, -1, -1, -1]
LINKS = [
    {"mode": "single"},
    {"mode": "single", "signatures": "integer"},
    {"mode": "token", "senders": 10},
    {"mode": "token", "senders": 12, "signatures": "generated"},
    {"mode": "full"},
]


def test_the_packages_example_runs():
    assert doctest.testmod(eigenrac.model.link) == (0, 6)


@pytest.mark.parametrize("options", LINKS)
@pytest.mark.parametrize("bound", ["exact", "paper"])
def test_outermost_levels_reach_the_exact_bound_and_stay_under_the_papers(options, bound):
    link = Link(16, 1, energy=7, bound=bound, **options)
    frames = modulate(link, random_symbols(link, 300))
    energies = np.sum(frames**2, axis=1)
    if bound == "exact":
        assert_allclose(energies, 7)
    else:
        assert energies.max() < 7
    assert np.abs(frames).max() <= link.peak * (1 + 1e-12)


@pytest.mark.parametrize("options", LINKS)
def test_every_dimension_in_use_carries_the_same_energy(options):
    link = Link(16, 3, **options)
    sent = random_symbols(link, 50)
    for group, slot in np.argwhere(sent.senders[0]):
        alone = np.zeros_like(sent.senders)
        alone[:, group, slot] = sent.senders[:, group, slot]
        frames = modulate(link, Symbols(np.full_like(alone, 0b110), alone))
        assert_allclose(np.linalg.norm(frames, axis=1), link.amplitude)


def test_full_mode_fills_every_dimension_and_tokens_are_dealt_in_turn():
    assert Link(64, 3, "full").loads == (17, 16, 15, 16)
    assert Link(64, 3, "full").bits_per_frame == 3 * 64
    assert Link(64, 3, "token", senders=10).members == (3, 3, 2, 2)


def test_a_link_survives_pickling():
    link = Link(9, 2, "full")
    assert_allclose(pickle.loads(pickle.dumps(link)).bases[2], link.bases[2])


def test_own_signatures_are_sorted_by_space_and_cleaned():
    rows = np.concatenate([signature_family(9, user) for user in (4, 1, 2)])
    link = Link(9, 2, "full", "124", signatures=(3 * rows).round(4))
    basis = np.concatenate(link.bases)
    assert_allclose(basis @ basis.T, np.eye(7), atol=1e-12)
    assert_allclose(np.fft.fft(link.bases[2], norm="ortho"), -1j * link.bases[2], atol=1e-12)
    assert_allclose(link.bases[2], rows[:2], atol=1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n": 4}, "user 3's [+]j eigenspace is empty"),
        ({"n": 16, "mode": "token", "senders": 15}, r"4 would send in the \+j .* signatures for 3"),
        ({"n": 5, "mode": "token", "senders": 6, "signatures": "generated"}, "too many users"),
        ({"n": 16, "senders": 5}, "--mode token"),
        ({"n": 16, "senders": 3}, "need 4 messages"),
        ({"n": 16, "mode": "full", "signatures": "generated"}, "correlate up to 0.98"),
        ({"n": 16, "mode": "full", "signatures": "integer"}, "needs 5 orthogonal"),
        ({"n": 16, "symbol_bits": 17}, "1 to 16"),
        ({"n": 16, "energy": float("nan")}, "--energy"),
        ({"n": 16, "bound": "loose"}, "--bound"),
        ({"n": 4, "users": "12", "signatures": [X2, X1]}, "signature 1 .* residual is 1 "),
        ({"n": 4, "users": "12", "signatures": [X1, [1, -1, -1, -0.9]]}, "2 .* residual is 0.04"),
        ({"n": 4, "users": "12", "signatures": [X1, X1, X1]}, "signatures for 0"),
        ({"n": 4, "users": "12", "signatures": [X1, [0, 0, 0, 0]]}, "2 is all zeros"),
        ({"n": 4, "users": "12", "signatures": [X1, [1j, 0, 0, 0]]}, "complex"),
        ({"n": 5, "users": "12", "signatures": [X1, X2]}, "rows of N = 5"),
        (
            {"n": 4, "users": "12", "mode": "token", "senders": 3, "signatures": [X1, X2, X1]},
            "parallel ones aside",
        ),
    ],
)
def test_a_link_that_cannot_work_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        Link(**options)


@pytest.mark.parametrize(("label", "sender"), [(4, 1), (-1, 1), (0, 2), (0, -1)])
def test_symbols_out_of_range_are_refused(label, sender):
    with pytest.raises(InputError):
        modulate(Link(8), Symbols(np.full((1, 4, 1), label), np.full((1, 4, 1), sender)))
