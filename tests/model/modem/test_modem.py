"""The modem's integer model, through the channels of bench/modem.py."""

import hashlib
import importlib.util
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenrac.model.errors import EigenracError, EigenracWarning, InputError
from eigenrac.model.modem import (
    Modem,
    Parts,
    adc_samples,
    blocks,
    modem_packets,
    pin_waveforms,
    receive_modem,
)
from eigenrac.model.modem.listener import Listener, read_messages
from eigenrac.model.modem.modulator import sigma_delta
from eigenrac.model.modem.receiver import HeardPacket
from eigenrac.model.modem.sender import packet_levels

spec = importlib.util.spec_from_file_location("bench", Path(__file__).parents[3] / "bench/modem.py")
bench = importlib.util.module_from_spec(spec)
spec.loader.exec_module(bench)

MODEM = Modem()
STORED = {1: b"north", 2: b"", 3: b"south", 4: bytes(range(40))}


def heard(messages, modem=MODEM):
    """The packets as a perfect wire gives them."""
    for one in modem_packets(modem, messages):
        gains = tuple(3000 * (user in one.users) for user in (1, 2, 3, 4))
        yield HeardPacket(one.symbols, gains, (1000,) * 4)


def statuses(reception):
    return [one.status for one in reception.users]


def test_the_default_payload_is_over_150_kbit_a_second():
    """A packet has 224 bytes of messages, and lasts 1,128 chips of 10.08 µs."""
    assert MODEM.payload_kbit_per_second == pytest.approx(224 * 8 / (1128 * 10.08e-3))
    assert MODEM.payload_kbit_per_second >= 150


def test_a_capture_of_version_1_still_opens_and_is_still_what_is_sent():
    stored = np.load(Path(__file__).parent / "stored/waveform_v1.npz")
    assert receive_modem(MODEM, stored["samples"])[0] == STORED
    (packet,) = modem_packets(MODEM, STORED)
    assert np.array_equal(packet_levels(MODEM, packet), stored["levels"])


def test_a_block_is_as_the_manual_describes_it():
    (packet,) = modem_packets(MODEM, {1: b"", 3: b"south"})
    plain = bytes([0x15, 0, 0, 0]) + (5).to_bytes(8) + hashlib.sha256(b"south").digest()[:8]
    plain = (plain + b"south").ljust(44, b"\0")
    plain += zlib.crc32(plain, 3).to_bytes(4)
    key = hashlib.shake_128(b"eigenrac modem 3").digest(48)
    labels = [
        (a ^ b) >> shift & 3 for a, b in zip(plain, key, strict=True) for shift in (6, 4, 2, 0)
    ]
    assert packet.symbols.reshape(64, 16)[:, [2, 6, 10]].ravel().tolist() == labels


def test_each_pin_carries_a_sequence_of_its_own_eigenspace():
    (packet,) = modem_packets(MODEM, STORED)
    levels = packet_levels(MODEM, packet)
    assert np.abs(levels).max() <= MODEM.full_scale
    for frames, value in zip(levels[:, 32:-8].reshape(4, -1, 16), (1, -1, 1j, -1j), strict=True):
        assert frames.std() > 300
        assert np.abs(np.fft.fft(frames, norm="ortho") - value * frames).max() < 8


@given(st.integers(1, 5000), st.lists(st.integers(-6000, 6000), min_size=1, max_size=200))
def test_the_modulator_is_never_off_by_a_whole_cycle(full_scale, levels):
    duty = (np.clip(levels, -full_scale, full_scale) / full_scale + 1) / 2
    pin = sigma_delta(np.array(levels), full_scale)
    assert set(pin) <= {0, 1} and np.abs(np.cumsum(duty - pin)).max() < 1


def test_each_user_has_32_db_and_its_resistors_gain():
    messages, pins = bench.transmission(np.random.default_rng(5), (1, 2, 3, 4), 20)
    for one in receive_modem(MODEM, adc_samples(Parts(), pins))[1].users:
        assert one.snr_db >= 32
    ohms = np.array([700, 1000, 1300, 1000])
    got, reception = receive_modem(MODEM, adc_samples(Parts(ohms), pins, phase=0.35))
    assert got == messages
    gains = [one.gain for one in reception.users]
    assert gains == pytest.approx(1 / ohms / (1 / ohms).sum(), rel=0.025)


def test_the_snr_is_that_of_the_noise_that_was_added():
    """A half-step is a third of a quarter of 1.65 V, over user 1's peak of 1.352."""
    _, pins = bench.transmission(np.random.default_rng(0), (1, 2, 3, 4), 20)
    users = receive_modem(MODEM, adc_samples(Parts(noise_mv=40), pins))[1].users
    expected = 10 * np.log10(5 * (1650 / 12 / 1.352) ** 2 / (40**2 / 3))
    assert np.mean([one.snr_db for one in users]) == pytest.approx(expected, abs=0.7)


@pytest.mark.parametrize("seed", range(8))
def test_a_channel_within_the_tolerances_gives_every_byte_back(seed):
    messages, samples = bench.channel(seed)
    got, reception = receive_modem(MODEM, samples)
    assert got == messages
    assert statuses(reception) == ["whole" if k in messages else "absent" for k in (1, 2, 3, 4)]


@pytest.mark.parametrize(("n", "bits"), [(8, 1), (8, 3), (32, 3), (64, 2)])
def test_other_sizes_cross_the_nominal_wire(n, bits):
    modem, messages = Modem(n, bits), {2: b"east", 3: b"south"}
    pins = pin_waveforms(modem, modem_packets(modem, messages))
    assert receive_modem(modem, adc_samples(Parts(), pins))[0] == messages


def test_no_ruined_channel_gives_a_wrong_file_that_is_called_whole():
    found = [verdict for seed in range(20) for verdict in bench.verdicts(seed)]
    assert "wrong" not in found and found.count("damaged") > 30


def test_noise_alone_holds_no_packet():
    for seed in range(16):
        got, reception = receive_modem(MODEM, bench.noise_alone(seed, 20_000))
        assert (got, reception.packets, statuses(reception)) == ({}, 0, ["missing"] * 4)
    with pytest.raises(EigenracError, match="heard no packet"):
        reception.check()


@given(st.binary(max_size=300), st.sets(st.integers(0, 8)), st.sampled_from([MODEM, Modem(8, 1)]))
def test_lost_packets_are_damage_and_every_other_block_keeps_its_place(message, lost, modem):
    packets = list(heard({3: message}, modem))
    kept = [one for number, one in enumerate(packets) if number not in lost]
    got, reception = read_messages(modem, kept)
    one = reception.users[2]
    assert one.whole == (len(kept) == len(packets))
    if kept:
        expected = bytearray(message.ljust(len(got[3]), b"\0"))
        for run in one.damaged:
            expected[run.start : run.stop] = bytes(len(run))
        assert got[3] == expected[: len(got[3])]
    if 0 not in lost:
        assert (len(got[3]), one.damaged_blocks) == (len(message), len(packets) - len(kept))


def test_the_end_of_one_file_after_the_start_of_another_is_not_whole():
    first, second = list(heard({1: b"a" * 100})), list(heard({1: b"b" * 100}))
    assert statuses(read_messages(MODEM, first[:1] + second[1:])[1])[0] == "damaged"


def test_only_the_first_transmission_is_received():
    first, second = list(heard({1: b"a" * 200})), list(heard({1: b"b" * 200}))
    with pytest.warns(EigenracWarning, match="another transmission"):
        got, reception = read_messages(MODEM, first[:2] + second)
    assert got[1] == b"a" * 128 + bytes(72) and reception.users[0].damaged == (range(128, 200),)


def test_a_packets_number_may_wrap(monkeypatch):
    for module in ("blocks", "listener"):
        monkeypatch.setattr(f"eigenrac.model.modem.{module}.NUMBERS", 8)
    assert read_messages(MODEM, heard({3: b"xyz" * 400}))[1].users[2].whole


def test_a_sender_of_another_size_or_a_later_version_is_named(monkeypatch):
    with pytest.warns(EigenracWarning, match="same --n and --symbol-bits"):
        _, reception = read_messages(MODEM, heard({1: b"a"}, Modem(32)))
    assert statuses(reception) == ["damaged", "missing", "missing", "missing"]
    with monkeypatch.context() as later:
        later.setattr(blocks, "VERSION", 2)
        packets = list(heard({1: b"a"}))
    with pytest.raises(InputError, match=r"version 2 .* upgrade eigenrac"):
        read_messages(MODEM, packets)


@pytest.mark.full
def test_memory_does_not_grow_with_a_message():
    class Zeros:
        def __len__(self):
            return 2_000_000

        def __getitem__(self, part):
            return bytes(len(range(*part.indices(len(self)))))

    listener = Listener(MODEM, lambda *_: None)
    tracemalloc.start()
    for number, packet in enumerate(heard({1: Zeros()})):
        if number % 2 == 0:
            listener.take(packet)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 600_000 and listener.finish().users[0].damaged_blocks == 13_889


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Modem(16, 4), "cannot carry symbols of 4 bits.* --symbol-bits 3 or fewer"),
        (lambda: Modem(64, 3), "--symbol-bits 2 or fewer"),
        (lambda: Modem(16, 0), "--symbol-bits takes"),
        (lambda: Modem(12), "one of 8, 16, 32, 64"),
        (lambda: Parts((1000,) * 3), "four resistances"),
        (lambda: Parts((1000, 1000, float("nan"), 1000)), "four resistances"),
        (lambda: Parts(nanofarads=-1), "--nanofarads"),
        (lambda: Parts(noise_mv=float("inf")), "--noise-mv"),
        (lambda: list(modem_packets(MODEM, {5: b""})), "users 1 to 4"),
        (lambda: receive_modem(MODEM, [0.5]), "codes from 0 to 4095"),
        (lambda: receive_modem(MODEM, [-1]), "codes from 0 to 4095"),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
