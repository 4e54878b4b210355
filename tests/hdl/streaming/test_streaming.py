# amaranth: UnusedElaboratable=no
"""The streaming blocks in cocotb: the whole contract, bit for bit against the model."""

import re

import pytest

from eigenrac.hdl import FFT, Combiner, Decoder, Splitter
from eigenrac.hdl.export.verilog import to_verilog
from eigenrac.hdl.lib import queue
from eigenrac.hdl.streaming import twiddles
from eigenrac.model import Config, InputError
from eigenrac.model.config import CASES
from eigenrac.sim.bench import BenchFailure
from eigenrac.sim.benches.streaming.blocks import (
    check_combiner,
    check_decoder,
    check_fft,
    check_splitter,
)
from eigenrac.sim.pins import Pins

full = pytest.mark.full


def name(value):
    return "".join(value.options()[1:]) if isinstance(value, Config) else None


@pytest.mark.parametrize(
    ("config", "order", "target"),
    [
        (Config(4, bits=4), "natural", "generic"),
        (Config(8, bits=5, guard_bits=6, twiddle_bits=8), "bit-reversed", "ice40"),
        (Config(32, bits=24, twiddle_bits=24, rounding="half-up"), "natural", "ecp5"),
        (Config(64, bits=12), "bit-reversed", "ecp5"),
        pytest.param(Config(128, rounding="truncate"), "natural", "ice40", marks=full),
        pytest.param(Config(1024, bits=12), "bit-reversed", "ecp5", marks=full),
        pytest.param(Config(4096), "natural", "generic", marks=full),
    ],
    ids=name,
)
def test_fft_keeps_the_contract_and_equals_the_model(config, order, target):
    check_fft(config, order, target)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "bit_reversed", "target"), [(4, False, "generic"), (32, True, "ecp5")]
)
def test_splitter_keeps_the_contract_and_equals_the_model(n, bit_reversed, target):
    check_splitter(Config(n, bits=9), bit_reversed, target)


@pytest.mark.parametrize(
    "users", ["134", *(pytest.param(u, marks=full) for u in CASES if u != "134")]
)
def test_combiner_equals_the_model(users):
    check_combiner(Config(8, users, bits=10))


@pytest.mark.parametrize(
    ("config", "target"),
    [
        (Config(16), "generic"),
        (Config(4, "124", bits=6), "ecp5"),
        (Config(4, bits=6, output_bits=5, output_fraction_bits=0), "generic"),
        (Config(32, "12", bits=12, twiddle_bits=16, guard_bits=1), "ice40"),
        pytest.param(Config(64, bits=12), "ecp5", marks=full),
        pytest.param(Config(256, "234"), "generic", marks=full),
        pytest.param(Config(1024), "ecp5", marks=full),
    ],
    ids=name,
)
def test_decoder_keeps_the_contract_and_equals_the_model(config, target):
    check_decoder(config, target)


def test_one_wrong_twiddle_is_caught(monkeypatch):
    rom = twiddles.rom

    def off_by_one(p, name, address, words, width):
        return rom(p, name, address, [*words[:5], words[5] ^ 1, *words[6:]], width)

    monkeypatch.setattr(twiddles, "rom", off_by_one)
    with pytest.raises(BenchFailure, match=r"frame \d+, index \d+: x\d_.. is (?s:.*)EIGENRAC_SEED"):
        check_decoder(Config(16))


def test_a_dropped_handshake_is_caught(monkeypatch):
    drive = queue._skid_buffer

    class AlwaysReady:
        def __init__(self, stream):
            self.valid, self.payload, self.ready = stream.valid, stream.payload, 1

    monkeypatch.setattr(queue, "_skid_buffer", lambda p, o, *rest: drive(p, AlwaysReady(o), *rest))
    with pytest.raises(BenchFailure, match="changed or was withdrawn while stalled"):
        check_decoder(Config(4, bits=4))


def test_a_missing_reset_is_caught():
    config = Config(4, bits=4)
    verilog = to_verilog(Pins(Decoder(config)))
    broken, count = re.subn(
        r"(__skid_buffer +skid_buffer \([^;]*?\.rst\()rst", r"\g<1>1'b0", verilog
    )
    assert count == 1
    with pytest.raises(BenchFailure):
        check_decoder(config, verilog=broken)


@pytest.mark.parametrize(
    ("users", "adders"), [("12", 4), ("123", 6), ("124", 6), ("134", 6), ("234", 6), ("1234", 8)]
)
def test_a_case_builds_only_its_own_adders(users, adders):
    verilog = to_verilog(Combiner(Config(16, users)))
    assert len(re.findall(r"assign .* [-+] ", verilog)) == adders


@pytest.mark.parametrize(("users", "banks"), [("12", 0), ("134", 2), ("1234", 4)])
def test_a_case_mirrors_only_what_it_splits(users, banks):
    verilog = to_verilog(Decoder(Config(16, users)))
    assert len(re.findall(r"reg \[\d+:0\] \w+_bank \[", verilog)) == banks


@pytest.mark.parametrize("block", [FFT, Splitter, Combiner, Decoder])
def test_blocks_refuse_what_they_cannot_build(block):
    with pytest.raises(InputError, match="not 25: use CompactFFT"):
        block(Config(25))
    with pytest.raises(InputError, match="generic, ice40, ecp5"):
        block(Config(16), target="xilinx")
