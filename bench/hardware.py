"""Our exported Verilog and the peer's, routed in one harness, with a cache of the results."""

import hashlib
import json
import re
import statistics
from dataclasses import asdict, dataclass, replace

import numpy as np
from filelock import FileLock
from peer import SETTINGS, peer_fft, peer_verilog

from eigenrac.boards.devices import DEVICES
from eigenrac.boards.toolchain.flow import Usage, tool_versions, yosys_scripts
from eigenrac.boards.toolchain.synthesis import counted_mhz, route_verilog
from eigenrac.hdl.export.folder import core_verilog
from eigenrac.hdl.export.spec import BlockSpec
from eigenrac.hdl.options import Options
from eigenrac.model import Config, FixedEngine, FloatEngine, dft
from eigenrac.model.streaming.plan import bit_reversal

BITS = 12
ECP5, LARGE_ECP5, UP5K = "ecp5-25f", "ecp5-85f", "up5k"
PEERS = tuple(f"peer-{settings}" for settings in SETTINGS)
KINDS = ("fft", "lean", *PEERS, "natural", "decoder", "real-fft", "real-decoder")


@dataclass(frozen=True)
class Core:
    """A row of the benchmark, written ``fft_ecp5-25f_64``.

    After N may come ``x4`` for lanes, ``c8`` for cycles a sample, and ``b16`` for input bits.
    """

    kind: str
    device: str
    n: int
    lanes: int = 1
    cycles: int = 1
    bits: int = BITS

    def __str__(self):
        more = {"x": (self.lanes, 1), "c": (self.cycles, 1), "b": (self.bits, BITS)}
        marks = "".join(f"{mark}{own}" for mark, (own, usual) in more.items() if own != usual)
        return f"{self.kind}_{self.device}_{self.n}{marks}"

    @classmethod
    def named(cls, name):
        found = re.fullmatch(r"(.*)_(.*)_(\d+)(?:x(\d+))?(?:c(\d+))?(?:b(\d+))?", name)
        if not found or found[1] not in KINDS or found[2] not in DEVICES:
            raise ValueError(name)
        kind, device, n, lanes, cycles, bits = found.groups()
        return cls(kind, device, int(n), int(lanes or 1), int(cycles or 1), int(bits or BITS))

    @property
    def config(self):
        twiddle_bits = 16 if DEVICES[self.device].family == "ice40" else 18
        arch = "lean" if self.kind == "lean" else "streaming"
        real = self.kind.startswith("real")
        return Config(self.n, bits=self.bits, twiddle_bits=twiddle_bits, arch=arch, real=real)

    @property
    def fed_zeros(self):
        """The complex core of one lane that can do this real core's job."""
        return Core("natural" if self.kind == "real-fft" else "decoder", self.device, self.n)

    @property
    def spec(self):
        """One of our own cores. ``fft`` and ``lean`` have the peer's bit-reversed order."""
        name = "decoder" if self.kind.endswith("decoder") else "fft"
        order = "bit-reversed" if self.kind in ("fft", "lean") and self.cycles == 1 else "natural"
        cycles = self.cycles if self.cycles > 1 else None
        target = DEVICES[self.device].target_for(self.config.arch, cycles)
        options = Options(target, order, self.lanes, cycles_per_sample=cycles)
        return BlockSpec(name, self.config, options)

    def design(self):
        """Its Verilog, top module, clock and latency."""
        if self.kind in PEERS:
            settings = self.kind.removeprefix("peer-")
            return peer_verilog(self.n, settings), "peer", "clk", peer_fft(self.n, settings).delay
        block, top = self.spec.build(), f"eigenrac_{self.spec.block}"
        return core_verilog(self.spec, top, block), top, "aclk", block.latency


@dataclass(frozen=True)
class Routed:
    """``usage`` has the median of the seeds' clocks, and ``mhz`` is what counts of that."""

    usage: Usage
    mhz: float
    seeds_mhz: list[float]
    latency: int
    outdated: bool
    """Whether the figures are those of earlier Verilog or tools."""


def _folder(cache, core, verilog):
    """Named after all that decides a route but its seed. Comments do not."""
    device = DEVICES[core.device]
    facts = [re.sub(r"(?m)^ *//.*\n", "", verilog), yosys_scripts(device, "top")]
    facts += [device.nextpnr_options, device.goal_mhz, tool_versions(device)]
    return cache / f"{core}_{hashlib.sha256(repr(facts).encode()).hexdigest()[:16]}"


def _read(core, folder, outdated=False):
    runs = [json.loads(path.read_text()) for path in sorted(folder.glob("seed-*.json"))]
    clocks = [run["usage"]["fmax_mhz"] for run in runs]
    usage = replace(Usage(**runs[0]["usage"]), fmax_mhz=statistics.median(clocks))
    mhz = counted_mhz(usage, DEVICES[core.device])
    return Routed(usage, mhz, clocks, runs[0]["latency"], outdated)


def route(core, seeds, cache):
    """Route ``core`` with those of the first ``seeds`` seeds that the folder ``cache`` lacks.

    The tools' logs stay there too.
    """
    verilog, top, clock, latency = core.design()
    folder, device = _folder(cache, core, verilog), DEVICES[core.device]
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "lock"):
        paths = {seed: folder / f"seed-{seed}.json" for seed in range(1, seeds + 1)}
        if missing := tuple(seed for seed, path in paths.items() if not path.exists()):
            runs = route_verilog(verilog, top, device, clock=clock, seeds=missing, folder=folder)
            for seed, usage in zip(missing, runs, strict=True):
                paths[seed].write_text(json.dumps({"usage": asdict(usage), "latency": latency}))
            (folder / "design.json").unlink(missing_ok=True)
    return _read(core, folder)


def recall(core, cache):
    """The cached route of ``core``, or else the latest of an earlier version of it, or None."""
    results = sorted(cache.glob(f"{core}_*/seed-1.json"), key=lambda path: path.stat().st_mtime)
    if not results:
        return None
    current = _folder(cache, core, core.design()[0])
    if current / "seed-1.json" in results:
        return _read(core, current)
    return _read(core, results[-1].parent, outdated=True)


def sqnr_db(core, *, whole_codes=False, samples=1 << 18):
    """On noise that is uniform over half of full scale, against NumPy's FFT of the same codes.

    ``whole_codes`` first rounds away the output's fraction bits, of which the peer has none.
    """
    half = 1 << (BITS - 2)
    re, im = np.random.default_rng(core.n).integers(-half, half, (2, samples))
    frames = (re + 1j * im).reshape(-1, core.n)
    if core.kind in PEERS:
        re, im = peer_fft(core.n).model(re, im)
        got = (re + 1j * im).reshape(frames.shape)[:, bit_reversal(core.n)]
    else:
        got = FixedEngine(core.config).fft(frames, 2.0 * half)
    exact = dft(frames)
    error = (got.round() if whole_codes else got) - exact
    return 10 * np.log10(np.sum(np.abs(exact) ** 2) / np.sum(np.abs(error) ** 2))


def real_error_db(core, samples=1 << 18):
    """A real core's rms error on full-scale real noise, over that of the complex core."""
    top, block = 1 << (BITS - 1), "decode" if core.kind.endswith("decoder") else "fft"
    frames = np.random.default_rng(core.n).integers(-top, top, (samples // core.n, core.n))
    exact = getattr(FloatEngine(core.n, real=True), block)(frames)
    results = (getattr(FixedEngine(replace(core.config, real=x)), block)(frames) for x in (1, 0))
    ours, theirs = (np.linalg.norm(got[..., : exact.shape[-1]] - exact) for got in results)
    return 20 * np.log10(ours / theirs)
