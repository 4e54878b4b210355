"""The table and the plot of docs/choosing.md, and the iterative core's targets.

The exit status is 1 if a target is missed. Routes are cached as for bench/run.py.
"""

import argparse
import shutil
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

from amaranth.hdl import UnusedElaboratable
from hardware import Core, recall, route
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter
from report import table, update_page
from targets import check

from eigenrac.boards.toolchain.flow import Usage
from eigenrac.model.cache import cache_folder

PAGE = Path(__file__).parents[1] / "docs" / "choosing.md"
# For each chip and N, from the slowest to the fastest.
ROWS = """
    fft_hx1k_256c57 fft_hx1k_1024c73
    decoder_hx8k_256c58 fft_hx8k_2048c89
    fft_up5k_256c57 fft_up5k_256c20 fft_up5k_256c7 fft_up5k_256c8b16 lean_up5k_256
    fft_up5k_1024c73 fft_up5k_1024c32 fft_up5k_1024c8 real-fft_up5k_1024c6
    fft_up5k_16384c43 real-fft_up5k_16384c25 fft_up5k_16384c17
    fft_ecp5-25f_1024c81 fft_ecp5-25f_1024c25 fft_ecp5-25f_1024c8 fft_ecp5-25f_1024
    real-fft_ecp5-25f_1024x2
    fft_ecp5-25f_16384c35 fft_ecp5-25f_16384
    fft_ecp5-85f_1024x8 real-fft_ecp5-85f_1024x16
"""
R2FFT_PER_CELL = 4.7 / 2169
"""Its Msample/s for each cell, at N = 256 and 16 bits on a UP5K."""
COMPACT_DECODER_RATE = 0.063
"""In Msample/s, at N = 256 on an HX8K, from docs/compact.md."""
# The least Msample/s, and the most of each resource.
LIMITS = {
    "fft_up5k_256c8b16": (50 / 8, {"dsp": 6}),
    "fft_up5k_1024c32": (0, {"dsp": 2, "lut": 1500}),
    "real-fft_up5k_16384c25": (1, {}),
    "decoder_hx8k_256c58": (20 * COMPACT_DECODER_RATE, {"lut": 2000}),
}
PANELS = {"hx": "HX1K and HX8K", "up5k": "UP5K", "ecp5": "ECP5-25F and 85F"}
MARKS = {256: "oC0", 1024: "sC1", 2048: "DC3", 16384: "^C2"}


class Row(NamedTuple):
    core: Core
    usage: Usage
    mhz: float
    rate: float
    """In Msample/s."""


def measured(core, cache, cached):
    routed = recall(core, cache) if cached else route(core, 1, cache)
    print(core, routed, file=sys.stderr, flush=True)
    rate = routed.mhz * core.n / core.spec.build().cycles_per_frame
    return Row(core, routed.usage, routed.mhz, rate)


def options(core):
    """Those that a row has beyond what the page gives for them all."""
    words = ["--block decoder"] * (core.spec.block == "decoder") + ["--real"] * core.config.real
    words += ["--arch lean"] * (core.kind == "lean") + [f"--bits {core.bits}"] * (core.bits != 12)
    words += [f"--lanes {core.lanes}"] * (core.lanes > 1)
    words += [f"--cycles-per-sample {core.cycles}"] * (core.cycles > 1)
    words += ["--order bit-reversed"] * (core.spec.options.order != "natural")
    return f"`{' '.join(words)}`"


def choices(rows):
    lines = []
    for core, used, mhz, rate in rows:
        lines.append([core.device, core.n, f"{rate:{'.0f' if rate >= 100 else '.3g'}}"])
        lines[-1] += [options(core), f"{mhz:.0f}", used.lut, used.dsp, used.ram]
    return table(["Chip", "N", "Msample/s", "Options", "MHz", "LUT", "DSP", "RAM"], lines)


def checks(rows):
    for core, used, mhz, rate in rows:
        least, most = LIMITS.get(str(core), (0, {}))
        if least:
            yield check(f"{core}: Msample/s", rate, "≥", least)
        for name, limit in most.items():
            yield check(f"{core}: {name}", getattr(used, name), "≤", limit, digits=0)
        if core.bits == 16:
            yield check(f"{core}: MHz", mhz, "≥", 50, digits=0)
            lead = rate / used.lut / R2FFT_PER_CELL
            yield check(f"{core}: per cell, over R2FFT", lead, "≥", 2, " ×")


def label(core):
    rate = f"×{core.lanes}" if core.lanes > 1 else str(core.cycles)
    return "real " * core.config.real + "lean " * (core.kind == "lean") + rate


def panel(axes, rows):
    """A line through the cores of each N."""
    for n, marks in MARKS.items():
        own = [row for row in rows if row.core.n == n]
        points = [(row.usage.lut, row.rate) for row in own]
        if own:
            axes.plot(*zip(*points, strict=True), "-" + marks, linewidth=0.8, label=f"N = {n}")
        side, align = (-6, "right") if n < 2048 else (6, "left")
        for row, point in zip(own, points, strict=True):
            place = {"xytext": (side, -3), "textcoords": "offset points", "ha": align}
            axes.annotate(label(row.core), point, fontsize=8, color=marks[1:], **place)
    axes.set(xscale="log", yscale="log")
    axes.margins(0.2, 0.08)
    for axis, ticks in ((axes.xaxis, (1000, 2000, 5000, 20000)), (axes.yaxis, (1, 10, 100, 1000))):
        low, high = axis.get_view_interval()
        axis.set_ticks([x for x in ticks if low < x < high])
        axis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=8, loc="upper left")


def plot(rows, path):
    """Rate against area, for the 12-bit FFTs."""
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    panels = figure.subplots(1, 3, width_ratios=(1, 2, 2))
    ffts = [row for row in rows if row.core.bits == 12 and row.core.spec.block == "fft"]
    for axes, (chips, title) in zip(panels, PANELS.items(), strict=True):
        axes.set(title=title, xlabel="LUTs" if chips == "ecp5" else "Logic cells")
        panel(axes, [row for row in ffts if row.core.device.startswith(chips)])
    panels[0].set(ylabel="Msample/s", xlim=(700, 1500), ylim=panels[1].get_ylim())
    panels[0].set_yticks(panels[1].get_yticks())
    figure.suptitle("Routed FFTs with 12-bit input. A number is cycles a sample, and × is lanes.")
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    option = parser.add_argument
    option("-o", "--output", type=Path, default=Path("out/bench"))
    option("--cache", type=Path, default=cache_folder("bench"), help="default: %(default)s")
    option("--cached", action="store_true", help="route nothing: report what the cache holds")
    option("--page", action="store_true", help="put the table and the plot into the manual")
    args = parser.parse_args()
    args.output.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", UnusedElaboratable)

    rows = [measured(Core.named(name), args.cache, args.cached) for name in ROWS.split()]
    plot(rows, args.output / "choosing.png")
    if args.page:
        shutil.copy(args.output / "choosing.png", PAGE.parent / "img")
        update_page(PAGE, [choices(rows)])
    results = list(checks(rows))
    print(choices(rows), table(["What", "Measured", "Target", "Met"], results), sep="\n")
    return any(row[-1] == "NO" for row in results)


if __name__ == "__main__":
    sys.exit(main())
