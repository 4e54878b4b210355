"""The figures that ``make bench`` holds the project to. Each check is a row of a table."""

import json
import operator
import subprocess
import sys
from pathlib import Path

from hardware import ECP5, LARGE_ECP5, PEERS, UP5K, Core, sqnr_db

RULES = {"≥": operator.ge, "≤": operator.le}
# Samples a second, over each of these. An ECP5 cell is a LUT and a flip-flop.
RATES = {
    "Throughput": lambda used: 1,
    "Per LUT": lambda used: used.lut,
    "Per cell": lambda used: max(used.lut, used.ff),
    "Per DSP": lambda used: used.dsp,
}
CLOCK, PER_LUT, PER_CELL, PER_DSP = RATES

# The least that each rate may be, over that of the peer's better setting for the same rate.
LEADS = {
    **{Core("fft", ECP5, n): {CLOCK: 1.35, PER_LUT: 1.3, PER_CELL: 1.3} for n in (64, 256, 1024)},
    Core("fft", UP5K, 64): {CLOCK: 1, PER_LUT: 1.1},
    **{Core("lean", ECP5, n): {PER_DSP: 2.5, PER_LUT: 1} for n in (64, 256, 1024)},
}
# The least Msample/s, and the most of each resource and of cycles of latency.
LIMITS = {
    Core("fft", ECP5, 64): (200, {"dsp": 6, "ram": 0, "latency": 112}),
    Core("fft", ECP5, 256): (200, {"dsp": 9, "ram": 3, "latency": 330}),
    Core("fft", ECP5, 1024): (200, {"dsp": 12, "ram": 7, "latency": 1110}),
    Core("fft", ECP5, 16384): (170, {}),
    Core("fft", LARGE_ECP5, 65536): (140, {}),
    Core("fft", UP5K, 64): (50, {"dsp": 6, "ram": 8}),
    Core("lean", ECP5, 64): (200, {"dsp": 3}),
    Core("lean", ECP5, 256): (200, {"dsp": 3}),
    Core("lean", ECP5, 1024): (200, {"dsp": 6}),
    Core("lean", UP5K, 256): (50, {"ram": 14}),
    **{Core("decoder", ECP5, n): (200, {}) for n in (16, 64, 256)},
    Core("decoder", ECP5, 1024): (200, {"ram": 19, "latency": 2200}),
    Core("decoder", UP5K, 64): (50, {"ram": 18}),
    Core("fft", ECP5, 64, 4): (800, {"dsp": 18, "ram": 4}),
    Core("fft", LARGE_ECP5, 1024, 8): (1550, {"dsp": 72, "lut": 18_000, "ram": 30}),
    Core("decoder", LARGE_ECP5, 256, 8): (1400, {"ram": 56}),
    Core("real-fft", ECP5, 1024): (200, {"dsp": 15}),
    Core("real-decoder", ECP5, 1024): (200, {"dsp": 15}),
    Core("real-fft", ECP5, 1024, 2): (400, {}),
    Core("real-decoder", ECP5, 256, 2): (400, {}),
    Core("real-fft", LARGE_ECP5, 1024, 16): (2800, {}),
    Core("real-decoder", LARGE_ECP5, 256, 16): (2400, {}),
}
# The least samples a second per LUT, per block RAM and per DSP block, over ``BASELINES``.
REAL_GAINS = {
    Core("real-fft", ECP5, 1024): (1 / 1.15, 1 / 0.7, 12 / 15),
    Core("real-decoder", ECP5, 1024): (1 / 1.15, 1 / 0.7, 12 / 15),
    Core("real-fft", ECP5, 1024, 2): (1.5, 1.5, 1.5),
    Core("real-decoder", ECP5, 256, 2): (1.4, 1.4, 1.25),
}
# The complex cores of release 0.2, from its `eigenrac synth`. Each counts 200 MHz. They are fixed,
# so that a better complex core cannot fail a real one.
BASELINES = {
    Core("natural", ECP5, 1024): {"lut": 2623, "ram": 16, "dsp": 12},
    Core("decoder", ECP5, 1024): {"lut": 3343, "ram": 23, "dsp": 12},
    Core("decoder", ECP5, 256): {"lut": 2755, "ram": 11, "dsp": 9},
}


def check(what, value, rule, limit, unit="", digits=2):
    met = "yes" if RULES[rule](value, limit) else "NO"
    return [what, f"{value:.{digits}f}{unit}", f"{rule} {limit:g}{unit}", met]


def peers_of(core, results):
    """The routes of the peer's settings at the same chip and N."""
    peers = (Core(kind, core.device, core.n) for kind in PEERS)
    return [results[peer] for peer in peers if peer in results]


def lead(core, results, rate):
    """One of ``RATES`` for ``core``, over the same for the peer's setting that is better at it."""
    ours, *peers = (x.mhz / RATES[rate](x.usage) for x in (results[core], *peers_of(core, results)))
    return ours * core.lanes / max(peers)


def real_gains(core, routed, their_mhz, their_usage):
    """Samples a second for each resource, over those of a complex core of one lane."""
    speed, ours = routed.mhz * core.lanes / their_mhz, vars(routed.usage)
    return {name: speed * their_usage[name] / ours[name] for name in ("lut", "ram", "dsp")}


def hardware_checks(results):
    """The checks of those cores that are among ``results``."""
    for core in (core for core in LIMITS if core in results):
        (least, most), routed = LIMITS[core], results[core]
        yield check(f"{core}: Msample/s", routed.mhz * core.lanes, "≥", least, digits=0)
        for name, limit in most.items():
            used = routed.latency if name == "latency" else getattr(routed.usage, name)
            yield check(f"{core}: {name}", used, "≤", limit, digits=0)
        if core in REAL_GAINS:
            gains = real_gains(core, routed, 200, BASELINES[core.fed_zeros])
            for (name, gain), limit in zip(gains.items(), REAL_GAINS[core], strict=True):
                yield check(f"{core}: per {name}, over the baseline", gain, "≥", limit, " ×")
        if core not in LEADS or not peers_of(core, results):
            continue
        for rate, limit in LEADS[core].items():
            yield check(f"{core}: {rate}", lead(core, results, rate), "≥", limit, " ×")
        rival, limit = ("fft", -1) if core.kind == "lean" else (PEERS[0], 4)
        gain = sqnr_db(core) - sqnr_db(Core(rival, core.device, core.n))
        yield check(f"{core}: SQNR over {rival}'s", gain, "≥", limit, " dB", 1)


def software_checks():
    """Those of the model, the simulators and the command line, from a process of their own."""
    script = Path(__file__).with_name("software.py")
    got = json.loads(
        subprocess.run([sys.executable, script], stdout=subprocess.PIPE, check=True).stdout
    )
    fixed = f"`decode`, {got['fixed_rate'] / 1e6:.1f} Msample/s, "
    fixed += f"over the peer's model, {got['peer_rate'] / 1e6:.1f}"
    rtl = f"`decode --engine rtl`, {got['rtl_rate'] / 1e3:.0f} ksample/s, "
    rtl += f"over the cocotb bench, {got['cocotb_rate'] / 1e3:.1f}"
    memory = f"Ten times the samples: memory, {got['long_mb']:.0f} MB over {got['short_mb']:.0f}"
    compiled = [
        check(f"{title}, {name}, over {rival}", x["ours"] / x["rival"], "≥", limit, " ×")
        for key, title, rival, limit in (
            ("fft_codes", "`fft_codes`", "`numpy.fft.fft`", 1.2),
            ("decode_codes", "`decode_codes`", "the NumPy model", 6),
        )
        for name, x in got[key].items()
        # The compact core's transform takes N² steps, so it is no match for an FFT.
        if not (key == "fft_codes" and name.startswith("compact"))
    ]
    by_file = got["decode_file"]["ours"] / got["decode_file"]["rival"]
    return [
        *compiled,
        check("`decode_file`, over the same with the NumPy model", by_file, "≥", 1.5, " ×"),
        check("The first compiled call, with an empty cache", got["first_call_s"], "≤", 3, " s"),
        check(fixed, got["fixed_rate"] / got["peer_rate"], "≥", 1, " ×"),
        check(rtl, got["rtl_rate"] / got["cocotb_rate"], "≥", 30, " ×", 0),
        check("`eigenrac --help`", got["help_s"], "≤", 0.5, " s"),
        check("`decode` of four frames", got["small_decode_s"], "≤", 1, " s"),
        check("Ten times the samples: time", got["tenfold_time"], "≤", 10, " ×", 1),
        check(memory, got["long_mb"] / got["short_mb"], "≤", 1.1, " ×"),
    ]
