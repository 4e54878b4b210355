# amaranth: UnusedElaboratable=no
"""The sweep leaves out no block and no option, and its checks can fail."""

from collections import Counter

import pytest

from eigenrac import hdl
from eigenrac.hdl import FFT, Block, lab, link
from eigenrac.hdl.export.verilog import to_verilog
from eigenrac.sim.bench import BenchFailure
from eigenrac.sim.pins import Pins
from eigenrac.sim.sweep.cases import BLOCKS, PARTS, check_case, draw_case, keywords
from eigenrac.sim.sweep.options import OPTIONS, draw_options

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")


def test_every_public_block_is_swept():
    public = [getattr(package, name) for package in (hdl, lab, link) for name in package.__all__]
    blocks = {kind for kind in public if isinstance(kind, type) and issubclass(kind, Block)}
    assert blocks - {Block} == BLOCKS.keys(), "add the block to BLOCKS in sim/sweep/cases.py"


def test_every_option_is_in_the_table():
    taken = {name for make in (*BLOCKS, *PARTS.values()) for name in keywords(make)}
    assert taken - PARTS.keys() == OPTIONS.keys(), "mend OPTIONS in sim/sweep/options.py"


def test_a_range_is_covered_and_its_ends_are_favoured():
    counts = Counter(draw_options(str(seed), {})["bits"] for seed in range(500))
    assert counts.keys() == set(range(4, 25))
    assert min(counts[4], counts[24]) > 3 * max(counts[bits] for bits in range(5, 24))


def test_a_seed_always_gives_the_same_case():
    first, again, other = (draw_case(FFT, seed, n=8).options for seed in (1, 1, 2))
    assert first == again != other


# The logic between a sound core, whose ports are `valid`, `data` and `ready`, and the bench.
SOUND = "assign o_valid = valid, o_data = data, ready = o_ready;"
FAULTS = {
    "is unknown": "reg never_set; " + SOUND.replace("= data", "= data ^ never_set"),
    "the model gives": SOUND.replace("= data", "= data ^ 1"),
    "has a gap": "reg stalled, rest; always @(posedge clk) begin "
    "stalled <= !rst && o_valid && !o_ready; rest <= !rst && stalled && o_ready; end "
    "assign o_valid = valid && !rest, o_data = data, ready = o_ready && !rest;",
}


def small_fft():
    return draw_case(FFT, 0, n=8, lanes=1, target="generic", real=False, full_rate=True)


@pytest.mark.icarus
@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_caught(message):
    case = small_fft()
    inputs, outputs = (len(port.payload.as_value()) for port in (case.block.i, case.block.o))
    wrapper = f"""
        module top(input clk, rst, controls, i_valid, o_ready, input [{inputs - 1}:0] i_data,
                   output i_ready, o_valid, output [{outputs - 1}:0] o_data);
          wire valid, ready;
          wire [{outputs - 1}:0] data;
          core core(.clk(clk), .rst(rst), .i_data(i_data), .i_valid(i_valid), .i_ready(i_ready),
                    .o_data(data), .o_valid(valid), .o_ready(ready));
          {FAULTS[message]}
        endmodule
    """
    with pytest.raises(BenchFailure, match=message):
        check_case(case, to_verilog(Pins(case.block), "core") + wrapper)


@pytest.mark.icarus
def test_a_wrong_latency_is_caught():
    case = small_fft()
    case.block.latency += 1
    with pytest.raises(BenchFailure, match="the latency is"):
        check_case(case)
