"""Exports with known words, and those words as each logic analyser would save them."""

import subprocess
from pathlib import Path

import numpy as np

from eigenrac.hdl import export_core
from eigenrac.model import Config

N, FRAMES = 16, 6
SAMPLES = np.random.default_rng(3).integers(-2048, 2048, (FRAMES * N, 2)) @ [1, 1j]
CORES = {
    "fft": ("fft", {"order": "bit-reversed"}),
    "wide": ("fft", {"lanes": 2, "direction_port": True}),
    "decoder": ("decoder", {}),
}

# Prints every cycle of the export's own bench, pauses and all, as a logic analyser would see it.
SPY = """
`define DUT core_tb.dut
module spy;
  wire tuser = core_tb.s_word >> ($bits(core_tb.s_word) - 1);
  always @(posedge core_tb.aclk) if (core_tb.aresetn) $display("@%b %b %b %b %b %b %b %b %b %b",
    `DUT.s_axis_tdata, `DUT.s_axis_tvalid, `DUT.s_axis_tready, `DUT.s_axis_tlast, tuser,
    `DUT.m_axis_tdata, `DUT.m_axis_tvalid, `DUT.m_axis_tready, `DUT.m_axis_tlast,
    `DUT.m_axis_tuser);
endmodule
"""
PORTS = [
    f"{side}_axis_t{name}" for side in "sm" for name in ["data", "valid", "ready", "last", "user"]
]


def cycles_of(folder):
    """A row of ``PORTS`` in binary for each cycle that Icarus simulates."""
    (folder / "spy.v").write_text(SPY)
    subprocess.run(["iverilog", "-o", folder / "tb", *folder.glob("*.v")], check=True)
    done = subprocess.run(["vvp", folder / "tb"], capture_output=True, text=True, check=True)
    return [line[1:].split() for line in done.stdout.splitlines() if line.startswith("@")]


class Core:
    """An export of ``SAMPLES``, its two hex files, and cycles that carry their words twice."""

    def __init__(self, folder, block, options):
        np.save(folder / "own.npy", SAMPLES)
        config, self.manifest = Config(N, bits=12), folder / "ip" / "manifest.json"
        own = {"vectors": folder / "own.npy", "full_scale": 2048}
        export_core(block, config, folder / "ip", name="core", **options, **own)
        self.input, self.expected = (folder / "ip" / f"core_{s}.hex" for s in ("input", "expected"))
        # The output starts 40 cycles after the input.
        inputs, outputs = self._side("input", 0), self._side("output", 40)
        self.cycles = [i + o for i, o in zip(inputs, outputs, strict=True)]

    def _side(self, side, delay):
        """Five ports in each cycle: the words at full rate, then again with pauses."""
        words = [f"{int(word, 16):0{4 * len(word)}b}" for word in self.words(side)]
        idle, length = ["x" * len(words[0]), "0", "1", "0", "0"], len(words) // FRAMES
        rows = [idle] * delay
        for count, word in enumerate(2 * words):
            last = str(int(count % length == length - 1))
            if count > len(words):
                rows += [idle] * (count % 3 == 0) + [[word, "1", "0", last, "0"]] * (count % 4 == 0)
            rows.append([word, "1", "1", last, "0"])
        return rows + [idle] * (40 - delay)

    def words(self, side):
        path = self.input if side == "input" else self.expected
        return path.read_text().splitlines()[1:]


def save(name, lines):
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def in_hex(bits):
    return "X" * -(-len(bits) // 4) if "x" in bits else f"{int(bits, 2):0{-(-len(bits) // 4)}x}"


def ila(cycles, names=PORTS, name="ila.csv", places=range(10)):
    """Vivado's ``write_hw_ila_data -csv_file``."""
    widths = [len(cycles[0][k]) for k in places]
    probes = [
        f"top_i/{n}[{w - 1}:0]" if w > 1 else f"top_i/{n}"
        for n, w in zip(names, widths, strict=True)
    ]
    head = ["Sample in Buffer,Sample in Window,TRIGGER," + ",".join(probes)]
    head += ["Radix - UNSIGNED,UNSIGNED,UNSIGNED" + ",HEX" * len(probes)]
    rows = [
        f"{t},{t},0," + ",".join(in_hex(row[k]) for k in places) for t, row in enumerate(cycles)
    ]
    return save(name, head + rows)


def signaltap(cycles):
    """Quartus's export: each bus, then its bits."""
    names, groups = [], []
    for port, cell in zip(PORTS, cycles[0], strict=True):
        bits = [f"core:u0|{port}[{k}]" for k in reversed(range(len(cell)))]
        bus = f"core:u0|{port}[{len(cell) - 1}..0]"
        names += [bus, *bits] if len(cell) > 1 else [f"core:u0|{port}"]
        groups += [f"{bus} =, {', '.join(bits)},  hex"] * (len(cell) > 1)
    rows = [
        [
            f"{in_hex(cell).upper()}, {', '.join(cell.upper())}" if cell[1:] else cell.upper()
            for cell in row
        ]
        for row in [["x" * len(cell) for cell in cycles[0]], *cycles]
    ]
    head = ["Groups:", *groups, "", "Data:", f"time unit: ns, {', '.join(names)}, "]
    return save("tap.csv", head + [f"{t}, {', '.join(row)}, " for t, row in enumerate(rows)])


def litescope(cycles):
    """LiteScope's CSV of two LiteX streams: names, widths, then binary."""
    names = ("payload_data", "valid", "ready", "last", "payload_user")
    head = ["".join(f"fft_{end}_{name}," for end in ("sink", "source") for name in names)]
    head += ["".join(f"{len(cell)}," for cell in cycles[0])]
    return save("scope.csv", head + ["".join(f"{cell}, " for cell in row) for row in cycles])


def check(eigenrac, core, *arguments):
    return eigenrac("check", "--manifest", core.manifest, *arguments)


def bench_log(cycles, name="log.csv", places=range(10)):
    """What a test bench prints under a header of its own."""
    rows = [",".join(in_hex(row[k]) for k in places) for row in cycles]
    return save(name, [",".join(PORTS[k] for k in places), *rows])
