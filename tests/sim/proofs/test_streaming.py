"""The streaming core's proofs, their covers, and faults that they must catch."""

from dataclasses import replace

import pytest

from eigenrac.hdl import FFT, Decoder, Splitter
from eigenrac.hdl.lib import queue
from eigenrac.hdl.streaming import butterfly, framer
from eigenrac.hdl.streaming import fft as fft_module
from eigenrac.model import Config, Format
from eigenrac.model.config import CASES, ROUNDINGS
from eigenrac.sim.proofs import overflow
from eigenrac.sim.proofs.overflow import check_datapath, check_widths
from eigenrac.sim.proofs.sby import ProofFailure
from eigenrac.sim.proofs.streaming import check_streaming

pytestmark = pytest.mark.slow

BLOCKS = {
    "bit-reversed": lambda config: FFT(config, order="bit-reversed"),
    "natural": FFT,
    "splitter": Splitter,
    "decoder": Decoder,
}


def small(n, **options):
    return Config(n, bits=4, twiddle_bits=8, **options)


def full(*values):
    return pytest.param(*values, marks=pytest.mark.full)


@pytest.mark.parametrize("mode", ["prove", "cover"])
@pytest.mark.parametrize(
    ("block", "n"),
    [
        ("natural", 4),
        *(full(block, 4) for block in ("bit-reversed", "splitter", "decoder")),
        *(full(block, 8) for block in ("bit-reversed", "natural", "decoder")),
        full("bit-reversed", 16),
    ],
)
def test_the_contract_and_the_buffers_hold_by_induction(block, n, mode):
    check_streaming(BLOCKS[block](small(n)), n, mode)


@pytest.mark.full
@pytest.mark.parametrize("mode", ["prove", "cover"])
def test_they_hold_with_two_lanes(mode):
    check_streaming(FFT(small(8), order="bit-reversed", lanes=2, target="ice40"), 8, mode)


@pytest.mark.full
@pytest.mark.parametrize(
    ("block", "n", "options"),
    [
        (FFT, 16, {"lanes": 4, "target": "ecp5"}),
        (Decoder, 8, {"lanes": 2}),
        (FFT, 4, {"direction_port": True}),
    ],
)
def test_they_hold_with_banked_buffers_and_a_direction_port(block, n, options):
    check_streaming(block(small(n), **options), n)


def lagging_fft():
    """The smallest core whose multipliers cannot stall."""
    return FFT(small(16), order="bit-reversed", target="ecp5")


@pytest.mark.full
def test_they_hold_where_the_enable_travels():
    check_streaming(lagging_fft(), 16)


@pytest.mark.full
def test_a_queue_too_short_for_the_lag_fails_the_proof(monkeypatch):
    whole = queue.queue

    def halved(writer, reader, name, word, depth, **options):
        return whole(writer, reader, name, word, depth // 2, **options)

    monkeypatch.setattr(queue, "queue", halved)
    with pytest.raises(ProofFailure):
        check_streaming(lagging_fft(), 16)


@pytest.mark.full
@pytest.mark.parametrize("mode", ["prove", "cover"])
@pytest.mark.parametrize("target", ["ice40", "ecp5"])
def test_they_hold_with_each_targets_own_timing(target, mode):
    check_streaming(FFT(small(8), order="bit-reversed", target=target), 8, mode)


@pytest.mark.parametrize("mode", ["bmc", "cover"])
@pytest.mark.parametrize(
    "config",
    [
        small(4),
        full(small(8)),
        *(full(small(4, users=users)) for users in CASES[:-1]),
        *(full(small(8, rounding=rounding)) for rounding in ROUNDINGS[1:]),
        full(small(8, users="123", guard_bits=1)),
    ],
    ids=lambda config: "".join(config.options()[1:]),
)
def test_no_input_overflows_any_width(config, mode):
    check_widths(config, mode)


@pytest.mark.parametrize("mode", ["bmc", "cover"])
@pytest.mark.parametrize("block", ["natural", full("decoder")])
def test_the_rtl_computes_the_unbounded_values(block, mode):
    check_datapath(BLOCKS[block](small(4)), small(4), mode)


def test_a_butterfly_that_pops_too_soon_fails_the_proof(monkeypatch):
    monkeypatch.setattr(butterfly, "index_bit", lambda period: lambda index: index[0] | 1)
    with pytest.raises(ProofFailure):
        check_streaming(BLOCKS["bit-reversed"](small(4)), 4)


@pytest.mark.full
def test_a_buffer_that_takes_too_much_fails_the_proof(monkeypatch):
    room = framer._room
    monkeypatch.setattr(framer, "_room", lambda *given: room(*given) | 1)
    with pytest.raises(ProofFailure):
        check_streaming(FFT(small(8), order="bit-reversed", lanes=2, target="ice40"), 8)


def test_a_misplaced_last_fails_the_proof(monkeypatch):
    drive = queue._skid_buffer

    def late(p, o, word, valid):
        drive(p, o, p.register("late", word), valid)

    monkeypatch.setattr(queue, "_skid_buffer", late)
    with pytest.raises(ProofFailure):
        check_streaming(BLOCKS["bit-reversed"](small(4)), 4)


def test_a_width_one_bit_short_fails_both_proofs(monkeypatch):
    right = overflow.plan(small(4))
    (stage,) = right.stages
    short = replace(right, stages=(replace(stage, middle=Format(stage.middle.width - 1)),))
    for module in (overflow, fft_module):
        monkeypatch.setattr(module, "plan", lambda config: short)
    with pytest.raises(ProofFailure):
        check_widths(small(4))
    with pytest.raises(ProofFailure):
        check_datapath(FFT(small(4)), small(4))
