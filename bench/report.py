"""The tables and the plot of docs/performance.md, from routed cores."""

import re

from hardware import ECP5, KINDS, PEERS, UP5K, Core, real_error_db, sqnr_db
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter
from targets import RATES, REAL_GAINS, lead, peers_of, real_gains

NAMES = {
    "fft": "streaming",
    "lean": "lean",
    "peer-bram": "maia-hdl `bram`",
    "peer-auto": "maia-hdl `auto`",
    "natural": "streaming, natural order",
    "decoder": "decoder",
    "real-fft": "real FFT",
    "real-decoder": "real decoder",
}
MARKS = {
    "fft": {"marker": "o", "color": "C0", "markersize": 10},
    "lean": {"marker": "D", "color": "C2", "markersize": 4.5, "markeredgecolor": "w"},
    "peer-bram": {"marker": "s", "color": "C1"},
    "peer-auto": {"marker": "s", "color": "C1", "markerfacecolor": "none", "markersize": 9},
}


def table(header, rows):
    lines = ["| " + " | ".join(map(str, line)) + " |\n" for line in (header, *rows)]
    return "".join([lines[0], "|---" * len(header) + "|\n", *lines[1:]])


def _in_order(results):
    return sorted(
        results,
        key=lambda c: (max(KINDS.index(c.kind), 3), c.lanes, c.device, c.n, KINDS.index(c.kind)),
    )


def _size(core):
    return f"{core.n}" + f"×{core.lanes}" * (core.lanes > 1)


def routed_table(results):
    """A row for each core."""
    header = ["Core", "Chip", "N", "Msample/s", "MHz", "LUT", "FF", "DSP", "RAM"]
    rows = []
    for core in _in_order(results):
        routed, used = results[core], results[core].usage
        name = NAMES[core.kind] + " (outdated)" * routed.outdated
        seeds = "/".join(f"{mhz:.0f}" for mhz in routed.seeds_mhz)
        rows.append([name, core.device, _size(core), f"{routed.mhz * core.lanes:.0f}", seeds])
        rows[-1] += [used.lut, used.ff, used.dsp, used.ram, routed.latency]
    return table([*header, "Latency"], rows)


def lead_table(results):
    """Each of our FFTs of one lane, over the peer's better setting for each column."""
    rows = []
    for core in _in_order(results):
        if core.kind in ("fft", "lean") and core.lanes == 1 and peers_of(core, results):
            leads = [f"{lead(core, results, rate):.2f}" for rate in RATES]
            rows.append([NAMES[core.kind], core.device, core.n, *leads])
    return table(["Core", "Chip", "N", *RATES], rows)


def real_table(results):
    """Each real core of one or two lanes, over the complex core that is fed zeros."""
    rows = []
    for core in _in_order(results):
        if core not in REAL_GAINS or core.fed_zeros not in results:
            continue
        theirs = results[core.fed_zeros]
        gains = real_gains(core, results[core], theirs.mhz, vars(theirs.usage)).values()
        cells = [*(f"{gain:.2f}" for gain in gains), f"{real_error_db(core):+.1f}"]
        rows.append([NAMES[core.kind], _size(core), *cells])
    return table(["Core", "N", "Per LUT", "Per RAM", "Per DSP", "Error (dB)"], rows)


def sqnr_table(lengths):
    """In dB. Neither the lanes nor the peer's storage change a bit."""
    rows = []
    for n in lengths:
        ours, lean, peer = (Core(kind, ECP5, n) for kind in ("fft", "lean", PEERS[0]))
        figures = sqnr_db(ours), sqnr_db(lean), sqnr_db(ours, whole_codes=True), sqnr_db(peer)
        rows.append([n, *(f"{db:.1f}" for db in figures)])
    return table(["N", "Streaming", "Lean", "Streaming, whole codes", "maia-hdl"], rows)


def update_page(page, tables):
    """Put each of ``tables`` in place of the page's table that has the same header."""
    text = page.read_text(encoding="utf-8")
    for new in tables:
        header = re.escape(new.partition("\n")[0])
        before, after = re.split(rf"(?m)^{header}\n(?:\|.*\n)*", text)
        text = before + new + after
    page.write_text(text, encoding="utf-8")


def plot(results, path):
    """Throughput against LUTs and against DSP blocks, for the FFTs on the ECP5."""
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, resource, label in zip(panels, ("lut", "dsp"), ("LUTs", "DSP blocks"), strict=True):
        labels = {}
        for kind, marks in MARKS.items():
            cores = [c for c in _in_order(results) if c.kind == kind and c.device != UP5K]
            points = [
                (getattr(results[c].usage, resource), results[c].mhz * c.lanes) for c in cores
            ]
            if points:
                name = NAMES[kind].replace("`", "")
                axes.plot(*zip(*points, strict=True), linestyle="", label=name, **marks)
            for core, point in zip(cores, points, strict=True):
                labels.setdefault((kind in ("fft", "peer-auto"), point), []).append(_size(core))
        for (above, point), sizes in labels.items():
            place = {"xytext": (0, 7 if above else -14), "textcoords": "offset points"}
            axes.annotate(", ".join(sizes), point, ha="center", fontsize=7, **place)
        axes.set(xscale="log", yscale="log", xlabel=label)
        axes.margins(0.08, 0.1)
        axes.grid(color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
        for axis, base in ((axes.xaxis, 1500 if resource == "lut" else 3), (axes.yaxis, 100)):
            low, high = axis.get_view_interval()
            axis.set_ticks([base << k for k in range(6) if low <= base << k <= high])
            axis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    panels[0].set_ylabel("Msample/s")
    panels[0].legend(frameon=False, loc="upper left")
    figure.suptitle("FFTs with 12-bit input on an ECP5 of speed grade 6. Labels are N × lanes.")
    figure.savefig(path, dpi=100)
