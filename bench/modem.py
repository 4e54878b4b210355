"""The modem's figures, as docs/modem.md gives them.

    python bench/modem.py [payload] [snr] [channels] [drift] [ruin] [noise]

The status is 1 if a figure misses its target. The tests run a few seeds of the same channels.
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

from eigenrac.boards import BoardModem
from eigenrac.model.errors import EigenracWarning
from eigenrac.model.modem import (
    Modem,
    Parts,
    adc_samples,
    modem_packets,
    pin_waveforms,
    receive_modem,
)
from eigenrac.model.modem.listener import read_messages
from eigenrac.model.modem.receiver import heard_packets
from eigenrac.sim.modem.receiver import RtlPacketReceiver
from eigenrac.sim.virtual_board import VirtualBoard

MODEM, USERS = Modem(), (1, 2, 3, 4)
FAULTS = ("noise", "burst", "dropout", "slip", "cut", "clip", "clock", "parts", "hum", "splice")


def transmission(rng, users, most_bytes):
    """Random messages, and the pins that send them."""
    messages = {int(user): rng.bytes(rng.integers(most_bytes + 1)) for user in sorted(users)}
    return messages, pin_waveforms(MODEM, modem_packets(MODEM, messages))


def channel(seed):
    """Messages, and the samples of a channel within the tolerances. Half are at their corners."""
    rng = np.random.default_rng([1, seed])
    messages, pins = transmission(rng, rng.choice(USERS, seed % 4 + 1, replace=False), 140)
    off = rng.choice([-1.0, 1.0], 8) if seed // 4 % 2 else rng.uniform(-1, 1, 8)
    noise_mv = 3 if seed // 4 % 2 else rng.uniform(0, 3)
    parts = Parts(1000 + 100 * off[:4], 4.7 * (1 + 0.2 * off[4]), noise_mv, 100 * off[5])
    idle = np.tile(np.array([0, 15], np.uint8), rng.integers(20_000))
    pins = np.concatenate([idle, pins])
    return messages, adc_samples(parts, pins, clock_ppm=100 * off[6], phase=rng.random(), seed=rng)


@cache
def _clean(number):
    """Two transmissions differ only in their bytes, so that a splice of them looks whole."""
    rng = np.random.default_rng([2, number])
    messages = {user: rng.bytes(3 * MODEM.block_bytes(user) - 20) for user in USERS}
    pins = pin_waveforms(MODEM, modem_packets(MODEM, messages))
    return messages, pins, adc_samples(Parts(), pins, phase=0.3)


def ruined(seed):
    """Each message that could be called whole, and samples with one of the ``FAULTS``."""
    rng, fault = np.random.default_rng([3, seed]), FAULTS[seed % len(FAULTS)]
    (messages, pins, clean), (other, _, later) = _clean(seed % 3), _clean(seed % 3 + 1)
    samples, at = clean.astype(float), rng.integers(len(clean))
    span = slice(at, at + int(10 ** rng.uniform(0, 4)))
    if fault == "noise":
        samples += rng.normal(0, 10 ** rng.uniform(1.5, 2.7), len(samples))
    elif fault == "burst":
        samples[span] += rng.normal(0, 600, len(samples[span]))
    elif fault == "dropout":
        samples[span] = rng.choice([0, 2048, 4095])
    elif fault == "slip":
        samples = np.delete(samples, span)
    elif fault == "cut":
        samples = samples[:at] if rng.random() < 0.5 else samples[at:]
    elif fault == "clip":
        samples = (samples - 2048) * rng.uniform(2, 8) + rng.uniform(0, 4096)
    elif fault == "clock":
        samples = adc_samples(Parts(), pins, clock_ppm=rng.uniform(-1500, 1500), seed=rng)
    elif fault == "parts":
        ohms = rng.choice([100, 1000, 1000, 10_000, np.inf], 4)
        samples = adc_samples(Parts(ohms, 10 ** rng.uniform(-2, 2)), pins, seed=rng)
    elif fault == "hum":
        samples += rng.uniform(20, 600) * np.sin(np.arange(len(samples)) * 10 ** rng.uniform(-4, 0))
    else:
        samples[at:] = later[at:]
    return (messages, other), np.clip(np.rint(samples), 0, 4095).astype(int)


def verdicts(seed):
    """Each user's verdict on a ruined channel, or ``wrong`` for a wrong file called whole."""
    sent, samples = ruined(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EigenracWarning)
        got, reception = receive_modem(MODEM, samples)
    return [
        "wrong" if one.whole and got[one.user] not in [x[one.user] for x in sent] else one.status
        for one in reception.users
    ]


def noise_alone(seed, count):
    """Noise from 1 to 1,000 codes rms, which is white, or is filtered over up to two chips."""
    rng = np.random.default_rng([4, seed])
    taps = np.ones((1, 3, 9, 18)[seed % 4])
    noise = np.convolve(rng.normal(size=count), taps / np.sqrt(len(taps)), "same")
    return np.clip(np.rint(2048 + 10 ** (seed // 4 % 4) * noise), 0, 4095).astype(int)


def payload():
    """Bytes on the virtual board, over the cycles between the first sync word and the last."""
    rng, packets = np.random.default_rng(0), 6
    with (
        tempfile.TemporaryDirectory() as folder,
        VirtualBoard.of("ulx3s-25f", design="modem") as virtual,
        BoardModem(virtual.port) as board,
    ):
        paths = {user: Path(folder, str(user)) for user in USERS}
        for user, path in paths.items():
            path.write_bytes(rng.bytes(packets * MODEM.block_bytes(user) - 16))
        _, volts = virtual.line.record(10**7)
        reception = board.send(paths, Path(folder, "out"))
    # Only a sync word stays low for its first five chips, and then high for three.
    shape = np.repeat([-1] * 5 + [1] * 3 + [-1] + [1] * 5, 630)[::10]
    match = np.correlate(np.sign(volts - 1.65)[::10] * (abs(volts - 1.65) > 0.7)[::10], shape)
    starts = np.flatnonzero(match > 0.95 * match.max())
    starts = 10 * starts[np.diff(starts, prepend=-100) > 50]
    bits = 8 * sum(MODEM.block_bytes(user) for user in USERS) * (len(starts) - 1)
    rate = bits * 62.5e3 / (starts[-1] - starts[0])
    snrs = ", ".join(f"{one.snr_db:.1f}" for one in reception.users)
    print(f"payload: {rate:.1f} kbit/s over {len(starts)} packets (target 150); SNR {snrs} dB")
    return rate >= 150 and len(starts) == packets and all(one.whole for one in reception.users)


def snr():
    """The ripple is largest at the edge of a clock cycle, so the phases include both extremes."""
    rng, found = np.random.default_rng(0), []
    messages = {user: rng.bytes(4 * MODEM.block_bytes(user) - 16) for user in USERS}
    pins = pin_waveforms(MODEM, modem_packets(MODEM, messages))
    for half_cycles in range(0, 140, 5):
        samples = adc_samples(Parts(), pins, phase=half_cycles / 140, seed=rng)
        found.append([one.snr_db for one in receive_modem(MODEM, samples)[1].users])
    print(f"snr: each user's least {np.min(found, axis=0).round(1)} dB (target 32), ", end="")
    print(f"most {np.max(found, axis=0).round(1)} dB, over {len(found)} phases")
    return np.min(found) >= 32


def channels(count=200):
    """Through the receiver's HDL, which must also give the model's bits."""
    whole = same = 0
    least = np.inf
    with RtlPacketReceiver(MODEM) as receiver:
        for seed in range(count):
            messages, samples = channel(seed)
            model = [one.numbers() for one in heard_packets(MODEM, samples)]
            packets = receiver.heard(samples, len(model))
            got, reception = read_messages(MODEM, packets)
            senders = [one for one in reception.users if one.status != "absent"]
            whole += got == messages and all(one.whole for one in senders)
            same += [one.numbers() for one in packets] == model
            least = min(least, *(one.snr_db for one in senders))
    print(f"channels: {whole} of {count} whole, {same} as the model; least SNR {least:.1f} dB")
    return whole == same == count


def drift():
    """How far apart the clocks may be, with the slowest parts and the fastest."""
    rng = np.random.default_rng(0)
    messages, pins = transmission(rng, USERS, 20)
    slow = Parts((1100,) * 4, 5.64, 3)
    for ppm in (100, 150, 200, 250):
        results = [
            receive_modem(MODEM, adc_samples(parts, pins, clock_ppm=sign * ppm, phase=k / 10))[0]
            for parts in (slow, replace(slow, ohms=(900,) * 4, nanofarads=3.76))
            for sign in (-1, 1)
            for k in range(10)
        ]
        print(f"drift: {results.count(messages)} of {len(results)} whole at {ppm} ppm")
    return True


def ruin(count=1000):
    found = Counter(verdict for seed in range(count) for verdict in verdicts(seed))
    print(f"ruin: {count} channels, verdicts {dict(found)}, {found['wrong']} wrong and whole")
    return not found["wrong"]


def noise(seeds=64, count=500_000):
    found = sum(receive_modem(MODEM, noise_alone(k, count))[1].packets for k in range(seeds))
    print(f"noise: {found} packets in {seeds * count} samples")
    return not found


PARTS = {part.__name__: part for part in (payload, snr, channels, drift, ruin, noise)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()}")
    warnings.simplefilter("ignore", EigenracWarning)
    met = [PARTS[name]() for name in names]
    sys.exit(not all(met))
