# amaranth: UnusedElaboratable=no
"""The link's blocks in cocotb: the whole hardware contract, and the model's bits."""

import re

import numpy as np
import pytest
from amaranth.back import rtlil
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenrac.hdl.export.vectors import Frame
from eigenrac.hdl.link import Loopback, Receiver, Transmitter, receiver_vectors, transmitter_vectors
from eigenrac.hdl.link.detector import Detector
from eigenrac.hdl.link.vectors import receiver_outputs, to_transfers, transmitter_outputs
from eigenrac.hdl.options import Options
from eigenrac.model.config import Config
from eigenrac.model.errors import InputError
from eigenrac.model.link import Link, Symbols, random_symbols
from eigenrac.model.link.detector import detect_codes, detector_plan
from eigenrac.sim.bench import check_contract

QUICK = "back_to_back|idle=often/stall=bursts|stalled=True"


def case(n, b, mode, users="1234", senders=0, target="generic", full=False, **core):
    link = Link(n, b, mode, users, senders=senders)
    config = Config(n, users, **{"bits": 12} | core)
    name = "-".join(map(str, (mode, n, users, b, target, *core.values())))
    return pytest.param(link, config, target, id=name, marks=[pytest.mark.full] * full)


LONG = [
    case(2, 1, "single", "12", full=True),
    case(4, 5, "token", "124", 4, full=True, rounding="truncate"),
    case(8, 3, "full", "134", full=True, rounding="half-up", guard_bits=2),
    case(16, 16, "single", full=True, bits=24, guard_bits=6, twiddle_bits=24),
    case(16, 4, "token", senders=12, target="ice40", full=True, bits=16),
    case(64, 4, "single", target="ecp5", full=True, bits=16),
    case(128, 2, "full", "12", target="ecp5", full=True),
]


def fast(cycles, *link, **more):
    plain = case(*link, **more)
    return pytest.param(*plain.values, cycles, id=f"{plain.id}-in-{cycles}", marks=plain.marks)


def at_any_rate(*cases):
    """Cases with the option ``cycles_per_sample``, which is left out where they give none."""
    filled = [pytest.param(*(*c.values, None)[:4], id=c.id, marks=c.marks) for c in cases]
    return pytest.mark.parametrize(("link", "config", "target", "cycles"), filled)


FAST = [
    fast(1, 8, 2, "full", target="ecp5", full=True),
    fast(2, 9, 2, "full", "124", full=True, rounding="half-up"),
    fast(2, 40, 3, "full", "134", target="ice40", full=True, rounding="truncate"),
    fast(3, 32, 2, "full", "12", target="ecp5", full=True),
    fast(5, 27, 1, "full", full=True),
    fast(1, 64, 4, "full", target="ecp5", full=True),
]


def frames_of(vectors):
    return [Frame(*pair) for pair in zip(vectors.inputs, vectors.outputs, strict=True)]


def chosen(link):
    return None if link.n * link.slots < 100 else QUICK


@at_any_rate(
    case(8, 3, "single"),
    case(9, 2, "full", "124", twiddle_bits=12),
    case(25, 3, "token", senders=22, full=True),
    case(64, 2, "full", "12", arch="compact", full=True),
    fast(1, 16, 3, "token", senders=12, full=True),
    fast(1, 20, 2, "full", "12", full=True),
    FAST[-1],
    *LONG,
)
def test_the_receiver_keeps_the_contract(link, config, target, cycles):
    block = Receiver(link, config, target, cycles_per_sample=cycles)
    vectors = receiver_vectors(link, config)
    cut = vectors.inputs[:1, :, 0] * (np.arange(link.n) < link.n // 2)
    padded = receiver_outputs(link, config, cut, vectors.controls["gain"])[0]
    short = Frame(vectors.inputs[0, : link.n // 2], padded, short=True)
    tests = QUICK if block.cycles_per_frame > 100 else None
    check_contract(block, [*frames_of(vectors), short], controls=vectors.controls, tests=tests)
    if (link.mode == "single" or cycles == 1) and config.arch == "streaming":
        assert block.cycles_per_frame == link.n


@pytest.mark.slow
@at_any_rate(
    case(16, 4, "token", "123", 10, target="ecp5", full=True),
    fast(1, 16, 2, "full", "134"),
    *FAST[:-1],
    *LONG,
)
def test_the_detector_survives_the_worst_inputs_at_any_gain(link, config, target, cycles):
    plan, rng = detector_plan(link, config), np.random.default_rng(0)
    signs = np.concatenate([plan.table > 0, plan.table < 0], axis=1).swapaxes(0, 1)
    worst = np.where(signs, plan.sample.lowest, plan.sample.highest)[:: len(signs) // 6 + 1]
    small = rng.integers(-200, 200, (6, link.groups, link.n))
    separated = np.concatenate([worst, small, 0 * small[:1]])
    flags = rng.random(len(separated)) < 0.2
    for gain, tests in ((-777, chosen(link)), (0, "back_to"), (plan.gain.lowest, "back_to")):
        outputs = to_transfers(detect_codes(link, config, separated, gain))
        frames = [
            Frame(np.column_stack([x.T, np.full(link.n, flag)]), out, bool(flag))
            for x, out, flag in zip(separated, outputs, flags, strict=True)
        ]
        block = Detector(link, config, Options(target, cycles_per_sample=cycles))
        check_contract(block, frames, controls={"gain": gain}, tests=tests)


@pytest.mark.slow
@at_any_rate(
    case(16, 3, "full"),
    case(16, 4, "token", senders=10, full=True),
    fast(1, 8, 2, "full", full=True),
    # Each multiplier serves six samples, so the signed levels pass through a RAM to the next.
    fast(2, 16, 2, "full", "134"),
    *FAST[1:],
    *LONG,
)
def test_the_transmitter_keeps_the_contract(link, config, target, cycles):
    frames = frames_of(transmitter_vectors(link, config, 12))
    drawn = random_symbols(link, 1, seed=5)
    first_slot = Symbols(drawn.labels, drawn.senders * (np.arange(link.slots) == 0))
    out = transmitter_outputs(link, config, first_slot)[0]
    frames.append(Frame(to_transfers(drawn)[0, :1], out, short=link.slots > 1))
    # A sender that its group does not have is silence.
    absent = Symbols(drawn.labels, drawn.senders * 0 + (np.array(link.members)[:, None] + 1))
    frames.append(Frame(to_transfers(absent)[0], 0 * out))
    block = Transmitter(link, config, target, cycles_per_sample=cycles)
    check_contract(block, frames, tests=chosen(link))


@at_any_rate(case(16, 3, "full", full=True), case(9, 2, "full", full=True), FAST[0], *LONG[:3])
def test_the_loopback_keeps_the_contract(link, config, target, cycles):
    sent = random_symbols(link, 8)
    channel = transmitter_outputs(link, config, sent)[..., 0]
    gain = detector_plan(link, config).gain_code(Transmitter(link, config).half_step)
    pairs = zip(to_transfers(sent), receiver_outputs(link, config, channel, gain), strict=True)
    block = Loopback(link, config, target, cycles_per_sample=cycles)
    check_contract(block, [Frame(*pair) for pair in pairs])


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@settings(max_examples=15, deadline=None)
@given(st.integers(6, 40), st.sampled_from(["single", "token", "full"]), st.integers(1, 12))
def test_a_sample_takes_no_more_cycles_than_were_asked_for(n, mode, cycles):
    link, config = Link(n, 3, mode, "12", senders=4 * (mode == "token")), Config(n, "12")
    detector = Detector(link, config, Options(cycles_per_sample=cycles))
    for block in (detector, Transmitter(link, config, cycles_per_sample=cycles)):
        assert n <= block.cycles_per_frame <= cycles * n


@pytest.mark.full
def test_symmetry_saves_multipliers_at_line_rate():
    """A plain matrix product at a sample a cycle takes one for each of the 64 signatures."""
    link, config = Link(64, 4, "full"), Config(64, bits=10)
    detector = Detector(link, config, Options("ecp5", cycles_per_sample=1))
    transmitter = Transmitter(link, config, "ecp5", cycles_per_sample=1)
    for block, most in ((detector, 35), (transmitter, 44)):
        assert block.cycles_per_frame == 64
        assert 32 <= rtlil.convert(block).count("cell \\MULT18X18D") <= most


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize("block", [Receiver, Transmitter])
@pytest.mark.parametrize("cycles", [0, -1, 1.5, "fast"])
def test_a_rate_that_means_nothing_is_refused(block, cycles):
    with pytest.raises(InputError, match="cycles-per-sample takes a whole number from 1"):
        block(Link(8), Config(8), cycles_per_sample=cycles)


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize(
    ("block", "link", "config", "cause"),
    [
        (Receiver, {"n": 1024, "mode": "full"}, Config(1024), "--engine fixed"),
        (Receiver, {"n": 16}, Config(8), "N = 16"),
        (Transmitter, {"n": 16, "symbol_bits": 8}, Config(16, bits=8), "too close"),
    ],
)
def test_a_block_that_cannot_work_is_refused(block, link, config, cause):
    with pytest.raises(InputError, match=cause):
        block(Link(**link), config)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "cycles"), [(Receiver, 1), (Loopback, None)])
def test_no_multiplier_of_the_link_stalls_on_an_ecp5(kind, cycles):
    """At N = 16 and 12 bits, the decoder has three multipliers, and the detector the rest."""
    block = kind(
        Link(16, 2, "full", "12"), Config(16, "12", bits=12), "ecp5", cycles_per_sample=cycles
    )
    text = rtlil.convert(block)
    multipliers = text.count("cell \\MULT18X18D")
    assert multipliers >= 7
    assert re.findall(r"connect \\(CE\d) (.*)", text) == [("CE0", "1'1")] * multipliers
