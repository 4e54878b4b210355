import json
import random
import re

import pytest

from eigenrac.boards.devices import DEVICES
from eigenrac.boards.toolchain.fit import DoesNotFit, remedies
from eigenrac.boards.toolchain.flow import Usage
from eigenrac.boards.toolchain.synthesis import counted_mhz, route_verilog
from eigenrac.model.config import Config


@pytest.mark.parametrize(
    ("device", "dsp", "routed", "counted"),
    [
        ("ecp5-25f", 6, 250, 200),
        ("ecp5-85f", 0, 250, 200),
        ("ecp5-25f", 6, 136, 136),
        ("up5k", 6, 77, 50),
        ("up5k", 6, 47, 47),
        ("up5k", 0, 77, 77),
        ("hx8k", 0, 210, 210),
    ],
)
def test_a_clock_counts_up_to_what_the_hard_blocks_allow(device, dsp, routed, counted):
    assert counted_mhz(Usage(routed, 100, 100, dsp, 1), DEVICES[device]) == counted


def multipliers(count):
    return f"""module top(clk, a, y);
  input clk;
  input [{count + 15}:0] a;
  output [{16 * count - 1}:0] y;
  genvar k;
  for (k = 0; k < {count}; k = k + 1) assign y[16 * k +: 16] = a[k +: 8] * a[k + 8 +: 8];
endmodule
"""


@pytest.mark.slow
@pytest.mark.parametrize(("device", "count"), [("up5k", 9), ("ecp5-25f", 29)])
def test_too_many_dsp_blocks_are_refused_before_the_logic_is_mapped(device, count, tmp_path):
    advice = remedies(Config(64), lanes=4)
    with pytest.raises(DoesNotFit) as refusal:
        route_verilog(multipliers(count), "top", DEVICES[device], folder=tmp_path, advice=advice)
    assert str(refusal.value) == (
        f"the design needs {count} DSP blocks and the {device} has {count - 1}: "
        "use --arch lean, or lower --lanes, --twiddle-bits, --bits or --n"
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["design.v", "yosys.log"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize(
    ("device", "n"), [("up5k", 4096), pytest.param("ecp5-25f", 16384, marks=pytest.mark.full)]
)
def test_too_many_rams_are_refused_before_any_tool_runs(device, n, eigenrac, tmp_path):
    words = f"synth --block fft --n {n} --bits 12 --device {device} -o logs"
    assert eigenrac(*words.split()).refused(
        "block RAMs", device, "should fit with --cycles-per-sample", "use --order bit-reversed, or"
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("config", "lanes", "offered"),
    [
        (Config(64), 1, {"--arch lean", "--arch compact"}),
        (Config(512), 1, {"--arch lean"}),
        (Config(64, arch="lean"), 2, {"--lanes"}),
        (Config(25), 1, set()),
    ],
)
def test_the_advice_names_only_options_that_the_core_can_take(config, lanes, offered):
    advice = " ".join(remedies(config, lanes).values())
    assert set(re.findall(r"--arch \w+|--lanes", advice)) == offered


@pytest.mark.full
def test_a_rom_that_does_not_fill_its_ice40_block_keeps_every_bit(tmp_path):
    words = random.Random(0).sample(range(1 << 13), 256)
    contents = "".join(f"    rom[{k}] = {word};\n" for k, word in enumerate(words))
    verilog = f"""module top(clk, a, y);
  input clk;
  input [7:0] a;
  output [12:0] y;
  reg [12:0] y, rom [0:255];
  initial begin\n{contents}  end
  always @(posedge clk) y <= rom[a];
endmodule
"""
    route_verilog(verilog, "top", DEVICES["hx1k"], folder=tmp_path)
    cells = json.loads((tmp_path / "design.json").read_text())["modules"]["harness"]["cells"]
    (ram,) = (cell["parameters"] for cell in cells.values() if cell["type"] == "SB_RAM40_4K")
    bits = "".join(ram[f"INIT_{k:X}"] for k in range(16))
    assert bits.count("1") == sum(word.bit_count() for word in words)


@pytest.mark.full
@pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES)
def test_a_device_routes_and_has_the_blocks_that_nextpnr_counts(device, tmp_path):
    (usage,) = route_verilog(multipliers(1), "top", device, folder=tmp_path)
    assert usage.fmax_mhz > 20 and usage.dsp == (device.dsp > 0)
    counts = dict(re.findall(r"(\w+): +\d+/ *(\d+)", (tmp_path / "nextpnr-1.log").read_text()))
    names = {
        "ecp5": ("TRELLIS_COMB", "MULT18X18D", "DP16KD", "ICESTORM_SPRAM"),
        "ice40": ("ICESTORM_LC", "ICESTORM_DSP", "ICESTORM_RAM", "ICESTORM_SPRAM"),
    }
    found = [int(counts.get(name, 0)) for name in names[device.family]]
    assert found == [device.lut, device.dsp, device.ram, device.spram]
