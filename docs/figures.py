"""Draws the manual's block diagrams, and its timing diagrams from a simulation.

python docs/figures.py docs/img
"""

import sys
from pathlib import Path

import matplotlib as mpl
from amaranth.sim import Simulator
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from eigenrac.boards import BOARDS
from eigenrac.hdl import FFT
from eigenrac.model import Config
from eigenrac.model.modem.modem import NANOFARADS, OHMS
from eigenrac.model.modem.wire import ADC_INPUT

INK, LOGIC, STORE, MARK = "#222222", "#e3edf7", "#fbeedb", "#e4f3e1"


class Sheet:
    """A drawing whose units are half an inch."""

    def __init__(self, width, height):
        self.figure = Figure(figsize=(width / 2, height / 2))
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
        self.axes.axis("off")

    def text(self, x, y, text, **style):
        self.axes.text(x, y, text, **{"ha": "center", "va": "center", "size": 9} | style, color=INK)

    def box(self, x, y, width, text, colour=LOGIC, height=1.1):
        corner = (x - width / 2, y - height / 2)
        style = {"boxstyle": "round,pad=0,rounding_size=0.1", "fc": colour, "ec": INK, "lw": 0.8}
        self.axes.add_patch(FancyBboxPatch(corner, width, height, **style))
        self.text(x, y, text)

    def wire(self, *points, label=""):
        """An arrow through ``points``, with a label above the middle of its last stretch."""
        self.axes.plot(*zip(*points[:-1], strict=True), color=INK, lw=0.9)
        (x, y), (end_x, end_y) = points[-2:]
        arrow = {"arrowstyle": "-|>", "color": INK, "lw": 0.9, "shrinkA": 0, "shrinkB": 0}
        self.axes.annotate("", points[-1], points[-2], arrowprops=arrow)
        self.text((x + end_x) / 2, (y + end_y) / 2 + 0.28, label, size=8, style="italic")


def system():
    s = Sheet(18, 4)
    s.box(2, 2.9, 1.6, "intake")
    s.box(6, 2.9, 3.4, "FFT\nstage → … → stage")
    for y, whole, part in ((2.9, "Y", "E Y, O Y"), (1.0, "y", "E y, O y")):
        s.box(10.2, y, 2.4, "splitter", STORE)
        s.wire(*([(7.7, y)] if y > 2 else [(3.5, 2.9), (3.5, y)]), (9, y), label=whole)
        s.wire((11.4, y), (13.4, y), label=part)
    s.box(14.5, 1.95, 2.2, "combiner", height=3)
    s.wire((0.2, 2.9), (1.2, 2.9), label="y")
    s.wire((2.8, 2.9), (4.3, 2.9))
    s.wire((15.6, 1.95), (17.8, 1.95), label="x1, x2, x3, x4")
    return s


def stage():
    s = Sheet(18, 4.2)
    for x, words in ((2.8, "L/2"), (10.2, "L/4")):
        s.box(x, 3.2, 2.6, "butterfly\na + b, a − b")
        s.box(x, 0.9, 2.6, f"queue\n{words} samples", STORE)
        s.wire((x + 0.7, 2.65), (x + 0.7, 1.45))
        s.wire((x - 0.7, 1.45), (x - 0.7, 2.65))
        s.text(x + 1.6, 2.05, "a, then a − b", size=8, style="italic")
    s.box(6.5, 3.2, 2.8, "× −j, in a block's\nlast quarter")
    s.box(14.4, 3.2, 3.6, "rotator\n× twiddle, ÷ 2, round")
    s.box(14.4, 0.9, 2.6, "twiddle ROM", STORE)
    s.wire((14.4, 1.45), (14.4, 2.65))
    for start, end in ((0.2, 1.5), (4.1, 5.1), (7.9, 8.9), (11.5, 12.6), (16.2, 17.8)):
        s.wire((start, 3.2), (end, 3.2))
    return s


def lanes():
    s = Sheet(18, 4.4)
    for x, name in ((3.4, "butterfly\non bit 2"), (9.2, "switch\ncrosses for\n2 cycles\nin 4")):
        s.box(x, 2.0, 2, name, height=3)
    s.box(16, 2.0, 2, "butterfly\non bit 1", height=3)
    s.box(6.4, 1, 1.8, "delay 2", STORE, height=0.8)
    s.box(11.6, 3, 1.8, "delay 2", STORE, height=0.8)
    stretches = {
        3: [(0.2, 2.4, "0 1 2 3"), (4.4, 8.2, ""), (10.2, 10.7, ""), (12.5, 15, "0 1 4 5")],
        1: [(0.2, 2.4, "4 5 6 7"), (4.4, 5.5, ""), (7.3, 8.2, ""), (10.2, 15, "2 3 6 7")],
    }
    for y, wires in stretches.items():
        for start, end, label in [*wires, (17, 17.8, "")]:
            s.wire((start, y), (end, y), label=label)
    s.text(9, 4.05, "A commutator at N = 8. Each wire lists its samples, the earliest first.")
    return s


def modem():
    """The schematic. Each user's pin is a point on the left, and the ADC's is on the right."""
    s, header = Sheet(18, 7.4), BOARDS["ulx3s-25f"].header

    def line(*points):
        s.axes.plot(*zip(*points, strict=True), color=INK, lw=0.9)

    def pin(x, y, label):
        s.axes.plot(x, y, "s", color=INK, mfc="white", ms=6, zorder=3)
        s.text(x, y + 0.38, label, family="monospace")

    for user, label in enumerate(header.users, 1):
        y = 7.8 - 1.3 * user
        s.box(2, y, 3.6, f"user {user}: transmitter,\nsigma-delta", height=1)
        zigzag = [(6.35 + 0.2 * k, y + 0.17 * (-1) ** k) for k in range(6)]
        line((3.8, y), (6.25, y), *zigzag, (7.45, y), (9, y), (9, 4.55))
        pin(4.9, y, label)
        s.text(6.85, y + 0.48, f"R{user}  {OHMS / 1000:g} kΩ")
    line((9, 4.55), (13.6, 4.55))
    s.axes.plot([9, 9, 9, 10.5], [5.2, 4.55, 3.9, 4.55], "o", color=INK, ms=4)
    s.text(10.2, 4.93, "the joint", size=8, style="italic")
    pin(12.3, 4.55, header.adc_inputs[ADC_INPUT])
    for start, end in ((4.55, 3.1), (2.85, 1.0)):
        line((10.5, start), (10.5, end))
    for y in (3.1, 2.85):
        s.axes.plot([10.05, 10.95], [y, y], color=INK, lw=1.6)
    s.text(11.2, 2.98, f"C1  {NANOFARADS:g} nF", ha="left")
    line((10.5, 1.0), (12.3, 1.0))
    pin(12.3, 1.0, "GND")
    s.box(15.7, 4.55, 4.2, "the board's ADC\nMAX11125", STORE)
    s.wire((15.7, 4.0), (15.7, 3.2))
    s.box(15.7, 2.4, 4.2, "synchroniser,\nreal decoder,\ndetector", height=1.6)
    s.text(4.2, 0.9, "A square is a pin of the header J2. The boxes are on the board.", size=8)
    return s


def simulate(offers, is_ready, cycles):
    """The ports of a 4-point FFT in each cycle. ``offers`` has a (value, last) or None a cycle."""
    fft, offers, rows = FFT(Config(4, bits=8), order="bit-reversed"), list(offers), []

    async def bench(ctx):
        for cycle in range(cycles):
            offer = offers[0] if offers else None
            ctx.set(fft.i.valid, offer is not None)
            ctx.set(fft.i.payload, dict(zip(("re", "last"), offer or (0, 0), strict=True)))
            ctx.set(fft.o.ready, is_ready(cycle))
            row = {}
            for prefix, port in (("s_axis", fft.i), ("m_axis", fft.o)):
                valid, payload = ctx.get(port.valid), ctx.get(port.payload)
                row[f"{prefix}_tvalid"], row[f"{prefix}_tready"] = valid, ctx.get(port.ready)
                row[f"{prefix}_tdata"] = str(payload.re) if valid else ""
                row[f"{prefix}_tlast"] = valid & payload.last
            rows.append(row | {"m_axis_tuser": valid & payload.padded})
            if offers and (offer is None or row["s_axis_tready"]):
                offers.pop(0)
            await ctx.tick()

    simulator = Simulator(fft)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return rows


def timing(rows):
    """A row for each port. The cycles of a transfer are shaded, and `tdata` shows the field re."""
    step, names = 14.8 / len(rows), list(rows[0])
    s = Sheet(18, 0.6 * len(names) + 1.2)
    for place, name in enumerate(["aclk", *names]):
        low = 0.6 * (len(names) - place) + 0.3
        s.text(2.8, low + 0.18, name, ha="right", family="monospace", size=8)
        levels = []
        for cycle, row in enumerate(rows):
            x, side = 3 + step * cycle, name[:6]
            moves = row.get(f"{side}_tvalid") and row[f"{side}_tready"]
            if not name.endswith("tdata"):
                levels += [1, 0] if name == "aclk" else [row[name]] * 2
            elif row[name]:
                s.box(x + step / 2, low + 0.18, step, "", MARK if moves else "white", height=0.42)
                s.text(x + step / 2, low + 0.17, row[name].replace("-", "−"), size=7)
        xs = [3 + step * half / 2 for half in range(len(levels) + 1)]
        if levels:
            s.axes.stairs([low + 0.36 * level for level in levels], xs, baseline=None, color=INK)
    return s


def sheets():
    frame = [(10, 0), (20, 0), (30, 0), (40, 1)]
    endless = [(10 * k + 10, k % 4 == 3) for k in range(12)]
    return {
        "system": system(),
        "stage": stage(),
        "lanes": lanes(),
        "modem": modem(),
        "handshake": timing(simulate([None, *frame[:2], None, *frame[2:]], lambda t: 1, 17)),
        "stall": timing(simulate([None, *endless], lambda t: t not in (11, 12, 13), 20)),
        "short-frame": timing(simulate([None, (10, 0), (20, 1), *frame], lambda t: 1, 20)),
    }


if __name__ == "__main__":
    mpl.rcParams |= {"svg.hashsalt": "eigenrac", "svg.fonttype": "none"}
    for name, sheet in sheets().items():
        sheet.figure.savefig(Path(sys.argv[1], f"{name}.svg"), metadata={"Date": None})
