"""The framed waveform's figures in docs/link.md. The channels are those of wire.py.

python bench/framed.py channels   every impairment at once, on seeded random channels
python bench/framed.py sox        the same through SoX, with files
python bench/framed.py noise      the loss against PAM theory, at an error rate of 1e-4
python bench/framed.py overhead   the length, beside a plain recording's
python bench/framed.py ruin       what is claimed of ruined captures
python bench/framed.py stray      what is claimed when one user is off the others' timing
python bench/framed.py speed      time and memory of receive, at two lengths
"""

import argparse
import sys
import tempfile
import warnings
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from link import usage
from scipy import optimize, special
from wire import CHIP_RATE, RATE, Wire, add, ruin

from eigenrac.files import open_samples, write_samples
from eigenrac.files.link import receive_framed_files
from eigenrac.model import Config, FixedEngine, InputError
from eigenrac.model.link import Link
from eigenrac.model.link.framed import receive_framed, transmit_framed

# N, mode, users, signatures, and the longest message in bytes for each bit of a symbol.
LINKS = [
    (64, "full", "1234", "orthonormal", 700),
    (16, "single", "1234", "orthonormal", 20),
    (16, "full", "1234", "orthonormal", 150),
    (64, "single", "1234", "orthonormal", 10),
    (256, "full", "134", "orthonormal", 300),
    (25, "single", "123", "generated", 15),
    (9, "full", "234", "orthonormal", 100),
    (16, "single", "12", "integer", 20),
    (5, "full", "1234", "orthonormal", 40),
    (4, "single", "124", "orthonormal", 50),
]


@cache
def sent(n, mode, users, signatures, size, bits):
    """A link, each user's message, and each one's own signal. The users finish apart."""
    link, rng = Link(n, bits, mode, users, signatures=signatures), np.random.default_rng(n)
    sizes = rng.permutation([size * bits // share for share in range(1, link.groups + 1)])
    messages = {user: rng.bytes(size) for user, size in zip(link.spaces, sizes, strict=True)}
    signals = {u: np.concatenate([*transmit_framed(link, {u: m})]) for u, m in messages.items()}
    return link, messages, signals


def engine(link):
    return FixedEngine(Config(link.n, link.users))


def random_channels(count, carry):
    failed, lowest, clock = 0, np.inf, 0
    for seed in range(count):
        link, messages, signals = sent(*LINKS[seed // 2 % len(LINKS)], 1 + seed % 2)
        wire = Wire.random(np.random.default_rng(seed), link.spaces)
        got, report = carry(link, wire, signals)
        heard = [one for one in report.users if one.status != "absent"]
        right = all(one.whole and one.gain * wire.gains.get(one.user, 0) > 0 for one in heard)
        if not right or got != {user: messages[user] for user in wire.gains}:
            failed += 1
            print(f"seed {seed} failed: {wire}, {report}")
            continue
        lowest = min(lowest, *(one.snr_db for one in heard))
        clock = max(clock, abs(report.clock_ppm - wire.ppm))
    print(
        f"{count - failed} of {count} channels gave every byte and every sign; the lowest SNR was "
        f"{lowest:.1f} dB, and the clock was at most {clock:.2f} ppm out"
    )
    return failed


def channels(count=200):
    def carry(link, wire, signals):
        return receive_framed(link, wire(signals), engine(link), sample_rate=wire.sample_rate)

    return random_channels(count, carry)


def sox(count=200):
    def carry(link, wire, signals):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            files = {user: folder / f"u{user}.wav" for user in wire.gains}
            for user, path in files.items():
                write_samples(path, signals[user], sample_rate=RATE)
            wire.through_sox(files, folder / "air.wav")
            with open_samples(folder / "air.wav") as source:
                report = receive_framed_files(source, folder, engine(link), link=link)
            return {int(p.stem[5:]): p.read_bytes() for p in folder.glob("user-*")}, report

    return random_channels(count, carry)


def noise(count=200):
    """``count`` is the bit errors to expect. Eb is measured on the signal, and not asked of it."""

    def theory(bits, ebn0_db):
        # Gray-coded PAM's nearest neighbours, which is exact to many digits at these rates.
        distance = np.sqrt(6 * bits * 10 ** (ebn0_db / 10) / (4**bits - 1))
        return 2 * (1 - 2.0**-bits) / bits * special.ndtr(-distance)

    def needed(bits, rate):
        return optimize.brentq(lambda db: theory(bits, db) - rate, 0, 40)

    print("| Mode | N | b | Eb/N0 | Bits | Errors | Loss, 95% |\n|---|---|---|---|---|---|---|")
    worst = 0
    for mode, n, bits, size in (
        ("full", 64, 1, 5000),
        ("full", 64, 2, 5000),
        ("full", 64, 4, 5000),
        ("single", 16, 2, 2000),
    ):
        link, rng, ebn0_db = Link(n, bits, mode), np.random.default_rng(bits), needed(bits, 1e-4)
        messages = {user: rng.bytes(size) for user in link.spaces}
        signals = {u: np.concatenate([*transmit_framed(link, {u: m})]) for u, m in messages.items()}
        rates = [bits * load / n for load in link.loads]
        # A bit's energy, at two samples a chip.
        energy = np.mean([2 * x.var() / r for x, r in zip(signals.values(), rates, strict=True)])
        total = errors = 0
        while total < count * 1e4:
            gain = 10 ** rng.uniform(-2, 2)
            gains = {user: gain * rng.choice([-1, 1]) for user in link.spaces}
            wire = Wire(gains, rng.uniform(0, 3000), 100, rng.uniform(-200, 200), 2)
            capture = wire(signals)
            capture += rng.normal(
                0, gain * np.sqrt(energy / 2) / 10 ** (ebn0_db / 20), len(capture)
            )
            got, _ = receive_framed(link, capture, engine(link), sample_rate=wire.sample_rate)
            for user, message in messages.items():
                whole = got.get(user, b"").ljust(size, b"\0")[:size]
                errors += (int.from_bytes(whole) ^ int.from_bytes(message)).bit_count()
                total += 8 * size
        low, loss, high = (
            ebn0_db - needed(bits, (errors + z * errors**0.5) / total) for z in (-1.96, 0, 1.96)
        )
        worst = max(worst, loss)
        print(
            f"| {mode} | {n} | {bits} | {ebn0_db:.2f} dB | {total:.1e} | {errors} "
            f"| {loss:.2f} dB ({low:.2f} to {high:.2f}) |",
            flush=True,
        )
    return worst > 1


def overhead(count=100_000):
    """``count`` is each user's bytes."""
    shares = []
    for bits in (1, 2, 4, 8):
        link = Link(64, bits, "full")
        pieces = transmit_framed(link, dict.fromkeys(link.spaces, bytes(count)))
        shares.append(sum(map(len, pieces)) / 4 / (64 * link.frames([count] * 4)) - 1)
        print(f"b = {bits}: {shares[-1]:.1%} more chips than a plain recording has samples")
    return max(shares) > 0.1


def ruined(count=1000):
    seen = Counter()
    for seed in range(count):
        link, messages, signals = sent(*LINKS[seed % 3], 2)
        rng = np.random.default_rng(seed)
        wire = Wire({user: rng.choice([-1, 1]) * rng.uniform(0.25, 1) for user in link.spaces})
        wire.start, wire.ppm, wire.samples_per_chip = rng.uniform(0, 500), rng.uniform(-200, 200), 2
        capture, fault = ruin(rng, wire(signals))
        try:
            got, report = receive_framed(link, capture, engine(link), sample_rate=2 * CHIP_RATE)
        except InputError:
            seen["captures refused"] += 1
            continue
        for one in report.users:
            seen[f"files called {one.status}"] += 1
            message, data = messages[one.user], got.get(one.user, b"")
            trusted = set(range(len(data))).difference(*one.damaged)
            faults = {
                "WRONG files called whole": one.whole and data != message,
                "WRONG users called absent": one.status == "absent",
                "WRONG bytes in a good block": any(
                    data[k : k + 1] != message[k : k + 1] for k in trusted
                ),
            }
            for name in filter(faults.get, faults):
                seen[name] += 1
                print(f"seed {seed}, {fault}: {name}")
    print(f"{count} ruined captures:", ", ".join(f"{n} {name}" for name, n in sorted(seen.items())))
    return any("WRONG" in name for name in seen)


def stray(count=300):
    seen = Counter()
    for seed in range(count):
        link, _, signals = sent(*LINKS[seed % len(LINKS)], 2)
        rng = np.random.default_rng(seed)
        odd, *others = rng.permutation(link.spaces)[: rng.integers(2, link.groups + 1)].tolist()
        late = int(rng.choice([-1, 1]) * (3 * RATE) ** rng.uniform(0.15, 1))
        starts = {odd: max(late, 0)} | dict.fromkeys(others, max(-late, 0))
        gains = {odd: 10 ** (rng.uniform(-30, 6) / 20)} | dict.fromkeys(others, 1)
        total = add({user: np.pad(signals[user], (at, 0)) for user, at in starts.items()}, gains)
        wire = replace(Wire.random(rng, [1]), gains={1: 1}, samples_per_chip=2, bits=16)
        _, report = receive_framed(link, wire({1: total}), engine(link), sample_rate=2 * CHIP_RATE)
        for one in report.users:
            if one.user in starts:
                seen[one.status] += 1
                if one.status == "absent":
                    print(f"seed {seed}: user {one.user} sent, and is WRONGLY called absent")
    print(f"of the users who sent in {count} captures:", dict(sorted(seen.items())))
    return seen["absent"]


def speed(count=25_000):
    """``count`` is each user's bytes, in the shorter capture."""
    print("| Capture | CPU time | Times real time | Peak memory |\n|---|---|---|---|")
    for size in (count, 10 * count):
        with tempfile.TemporaryDirectory() as scratch:
            folder, options = Path(scratch), ["--framed", "--n", 64, "--mode", "full"]
            (folder / "m").write_bytes(message := np.random.default_rng(0).bytes(size))
            usage("transmit", *[folder / "m"] * 4, *options, "-o", folder / "u.wav")
            wire = Wire({1: 1}, 3000, 0, 100, 4, 0.1, 1e-3, 0.5, 0.3, 5, 16)
            wire.through_sox({1: folder / "u.wav"}, folder / "air.wav")
            seconds, megabytes = usage("receive", folder / "air.wav", *options, "-o", folder)
            if any((folder / f"user-{user}.bin").read_bytes() != message for user in range(1, 5)):
                sys.exit("a message came back changed")
            length = (folder / "air.wav").stat().st_size / 2 / RATE
        print(f"| {length:.0f} s | {seconds:.1f} s | {length / seconds:.0f} | {megabytes:.0f} MB |")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (channels, sox, noise, overhead, stray, speed)}
    parts["ruin"] = ruined
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=parts, default="speed")
    parser.add_argument("count", nargs="?", type=int, help="fewer or more than the docs' figure")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    sys.exit(bool(parts[args.part](*filter(None, [args.count]))))
