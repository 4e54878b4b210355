# amaranth: UnusedElaboratable=no
"""The proofs of the link's blocks, their covers, and faults that they must catch."""

from types import SimpleNamespace

import pytest
from amaranth import Const

from eigenrac.hdl.lib import queue
from eigenrac.hdl.link import Receiver, Transmitter
from eigenrac.hdl.link.detector import Detector
from eigenrac.hdl.options import Options
from eigenrac.model import Config
from eigenrac.model.link import Link
from eigenrac.sim.proofs.link import check_detector, check_transmitter
from eigenrac.sim.proofs.link_receiver import check_receiver
from eigenrac.sim.proofs.sby import ProofFailure

pytestmark = pytest.mark.slow

LINKS = {
    "single-2": Link(2, 1, "single", "12"),
    "full-4": Link(4, 1, "full", "12"),
    "full-5": Link(5, 2, "full", "12"),
    "token-8": Link(8, 2, "token", "12", senders=4),
}


def check(kind, name, mode):
    link = LINKS[name]
    config = Config(link.n, link.users, bits=6, twiddle_bits=8)
    if kind == "transmitter":
        check_transmitter(Transmitter(link, config), link, mode)
    elif kind == "detector":
        check_detector(Detector(link, config, Options()), link, mode)
    else:
        check_receiver(Receiver(link, config), link, config.arch, mode)


def full(*values):
    return pytest.param(*values, marks=pytest.mark.full)


@pytest.mark.parametrize("mode", ["prove", "cover"])
@pytest.mark.parametrize(
    ("kind", "link"),
    [
        full("transmitter", "full-5"),
        ("detector", "full-5"),
        full("transmitter", "token-8"),
        full("detector", "token-8"),
        full("receiver", "full-4"),
    ],
)
def test_the_contract_holds_by_induction(kind, link, mode):
    check(kind, link, mode)


@pytest.mark.full
def test_the_contract_holds_behind_the_compact_decoder():
    check("receiver", "single-2", "prove")


def late_flags(p, o, word, valid):
    return p, o, p.register("late", word), valid


def deaf_to_stalls(p, o, word, valid):
    return p, SimpleNamespace(ready=Const(1), valid=o.valid, payload=o.payload), word, valid


def lost_last(p, o, word, valid):
    return p, o, word, valid & ~word[-2]


@pytest.mark.parametrize(
    ("kind", "link", "fault", "mode"),
    [
        ("transmitter", "full-5", late_flags, "prove"),
        ("detector", "full-5", lost_last, "prove"),
        full("receiver", "single-2", deaf_to_stalls, "prove"),
        full("transmitter", "full-5", deaf_to_stalls, "bmc"),
    ],
)
def test_a_broken_block_fails_the_proof(monkeypatch, kind, link, fault, mode):
    """In the mode ``bmc`` only a run from reset that breaks the contract itself can fail it."""
    drive = queue._skid_buffer
    monkeypatch.setattr(queue, "_skid_buffer", lambda *given: drive(*fault(*given)))
    with pytest.raises(ProofFailure, match="failed assertion"):
        check(kind, link, mode)
