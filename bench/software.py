"""The speed of the model, the simulators and the command line, side by side in one run.

    python bench/software.py                    # every figure of `make bench`
    python bench/software.py --model            # only the compiled model's
    python bench/software.py --decode [OTHER]   # `decode` on one processor and on two

OTHER is the `eigenrac` command of another checkout, to compare with on two processors. The status
is 1 if the outputs differ.
"""

import argparse
import hashlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from peer import peer_fft

from eigenrac.cli.main import main
from eigenrac.files import decode_file
from eigenrac.hdl import Decoder
from eigenrac.hdl.export.vectors import decoder_frames
from eigenrac.model import Config, FixedEngine
from eigenrac.sim.bench import check_contract

N = 256
SAMPLES = 1 << 22
EIGENRAC = Path(sys.executable).with_name("eigenrac")
# A child's peak memory counts its parent's, so a small process stands between.
TIMER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_maxrss, usage.ru_utime + usage.ru_stime)
"""
FIRST_CALL = """
import os, sys, numpy
from eigenrac.model import Config, FixedEngine
engine = FixedEngine(Config(int(sys.argv[1]), arch=sys.argv[2]), compiled=True)
start = sum(os.times()[:4])
engine.decode_codes(numpy.zeros((engine.n, 2), int))
print(sum(os.times()[:4]) - start)
"""
MODEL_SAMPLES = 1 << 20
CORES = [
    *(Config(n, arch=arch) for arch in ("streaming", "lean") for n in (256, 1024)),
    *(Config(n, arch="compact") for n in (25, 256)),
]


def seconds(work, repeats=3, before=lambda: None):
    """The median time of ``work``, after one run that fills the caches."""
    times = []
    for _ in range(repeats + 1):
        before()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def recording(folder, samples):
    """Complex single-precision noise, written piece by piece."""
    path, rng = folder / f"{samples}.cf32", np.random.default_rng(0)
    with path.open("wb") as file:
        for start in range(0, samples, 1 << 18):
            rng.uniform(-0.9, 0.9, 2 * min(samples - start, 1 << 18)).astype("<f4").tofile(file)
    return path


def decode_words(path, *more):
    return ["decode", str(path), "--n", str(N), "-o", str(path.with_name("out.npy")), *more]


def decode_rate(folder, samples, *more):
    """Samples a second of ``decode``, file to file, less what a single frame takes."""

    def run(path):
        assert main(decode_words(path, *more)) == 0

    def took(count):
        path, output = recording(folder, count), folder / "out.npy"
        return seconds(lambda: run(path), before=lambda: output.unlink(missing_ok=True))

    return samples / (took(samples) - took(N))


def peer_rate():
    """Its model of the FFT alone, from memory to memory, at the batch size that suits it best."""
    fft = peer_fft(N)
    re, im = np.random.default_rng(0).integers(-1024, 1024, (2, SAMPLES // 2))

    def run(step):
        for start in range(0, len(re), step):
            fft.model(re[start : start + step], im[start : start + step])

    return len(re) / min(seconds(lambda s=1 << k: run(s)) for k in (13, 15, 17, 19))


def cocotb_rate():
    """The decoder's bench with frames back to back, less its start-up."""
    config = Config(N)
    block = Decoder(config)

    def took(worst):
        frames = decoder_frames(config, seed=0, worst=worst)
        return seconds(lambda: check_contract(block, frames, tests="back_to_back"), repeats=1)

    return 300 * N / (took(310) - took(10))


def process(*words, command=EIGENRAC, processors=None):
    """The seconds, peak megabytes and processor seconds of a command in a process of its own."""

    def confine():
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:processors])

    timer = [sys.executable, "-S", "-c", TIMER, command, *words]
    ran = subprocess.run(
        timer, capture_output=True, check=True, preexec_fn=confine if processors else None
    )
    took, kilobytes, busy = map(float, ran.stdout.split())
    return took, kilobytes * 1024 / 1e6, busy


def compare_decode(other, samples, repeats):
    """Print the median of whole ``decode`` commands, taken in turn. True if their bits agree."""
    rivals = {"two processors": (EIGENRAC, 2), "one processor": (EIGENRAC, 1)}
    rivals |= {str(other): (other, 2)} if other else {}
    runs, digests = {name: [] for name in rivals}, set()
    with tempfile.TemporaryDirectory() as scratch:
        path, output = recording(Path(scratch), samples), Path(scratch, "out.npy")
        for turn in range(repeats + 1):
            for name, (command, processors) in rivals.items():
                figures = process(*decode_words(path), command=command, processors=processors)
                if turn:
                    runs[name].append(figures)
                else:
                    with output.open("rb") as file:
                        digests.add(hashlib.file_digest(file, "sha1").digest())
                output.unlink()
    medians = {name: np.median(figures, axis=0) for name, figures in runs.items()}
    for name, (took, megabytes, busy) in medians.items():
        print(
            f"{name}: {samples / took / 1e6:.1f} Msample/s, {took:.2f} s, {busy:.2f} s of "
            f"processor, {megabytes:.0f} MB, {took / medians['two processors'][0]:.2f} x the time"
        )
    print("the same bits" if len(digests) == 1 else "the outputs differ")
    return len(digests) == 1


def side_by_side(ours, rival, samples, before=lambda: None, repeats=7):
    """Samples a second of processor time for both, as the median of runs taken in turn."""
    times = {"ours": [], "rival": []}
    for _ in range(repeats + 1):
        for name, work in (("ours", ours), ("rival", rival)):
            before()
            start = time.process_time()
            work()
            times[name].append(time.process_time() - start)
    return {name: samples / statistics.median(taken[1:]) for name, taken in times.items()}


def first_call_seconds(config):
    """The processor time of a first call with an empty cache, the compiler's included."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", FIRST_CALL, str(config.n), config.arch]
        return float(subprocess.check_output(command, env=os.environ | {"XDG_CACHE_HOME": cache}))


def measure_model():
    """The compiled model on one thread: beside NumPy's FFT, and beside the NumPy model."""
    figures = {"fft_codes": {}, "decode_codes": {}}
    for config in CORES:
        shape = (MODEL_SAMPLES // config.n, config.n, 2)
        codes = np.random.default_rng(0).integers(-(1 << 15), 1 << 15, shape)
        ours, plain = (FixedEngine(config, compiled=wanted, threads=1) for wanted in (True, False))
        name, samples = f"{config.arch}, N = {config.n}", codes.size // 2
        figures["fft_codes"][name] = side_by_side(
            partial(ours.fft_codes, codes), partial(np.fft.fft, codes @ [1, 1j]), samples
        )
        figures["decode_codes"][name] = side_by_side(
            partial(ours.decode_codes, codes), partial(plain.decode_codes, codes), samples
        )
    with tempfile.TemporaryDirectory() as scratch:
        path, output = recording(Path(scratch), SAMPLES), Path(scratch, "out.npy")
        engines = (FixedEngine(Config(N), compiled=wanted) for wanted in (True, False))
        runs = (partial(decode_file, path, output, engine, threads=1) for engine in engines)
        figures["decode_file"] = side_by_side(*runs, SAMPLES, partial(output.unlink, True))
    largest = [Config(4096), Config(4096, arch="lean"), Config(256, arch="compact")]
    return figures | {"first_call_s": max(map(first_call_seconds, largest))}


def measure():
    """Every figure, by name."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sizes = [recording(folder, count) for count in (SAMPLES // 2, 5 * SAMPLES)]
        (short, short_mb, _), (long, long_mb, _) = (process(*decode_words(path)) for path in sizes)
        small = decode_words(recording(folder, 4 * N))
        return {
            "tenfold_time": long / short,
            "short_mb": short_mb,
            "long_mb": long_mb,
            "help_s": seconds(lambda: process("--help")),
            "small_decode_s": seconds(lambda: process(*small)),
            "fixed_rate": decode_rate(folder, SAMPLES),
            "peer_rate": peer_rate(),
            "rtl_rate": decode_rate(folder, SAMPLES, "--engine", "rtl"),
            "cocotb_rate": cocotb_rate(),
        } | measure_model()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="The speed of the software.")
    parser.add_argument("--model", action="store_true")
    parser.add_argument("--decode", nargs="?", const="", metavar="OTHER")
    parser.add_argument("--samples", type=int, default=4 * SAMPLES, help="for --decode")
    parser.add_argument("--repeats", type=int, default=3, help="for --decode")
    args = parser.parse_args()
    if args.decode is None:
        print(json.dumps(measure_model() if args.model else measure()))
    else:
        sys.exit(not compare_decode(args.decode, args.samples, args.repeats))
