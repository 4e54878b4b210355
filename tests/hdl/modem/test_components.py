# amaranth: UnusedElaboratable=no
"""The modem's components in cocotb, against the model and the ADC's data sheet."""

import numpy as np
import pytest

from eigenrac.hdl.export.verilog import to_verilog
from eigenrac.hdl.modem import AdcDriver, Modulator, PacketReceiver, PacketSender, Synchroniser
from eigenrac.model.errors import InputError
from eigenrac.model.modem import Modem, Parts, adc_samples, pin_waveforms
from eigenrac.model.modem.modulator import sigma_delta
from eigenrac.model.modem.receiver import heard_packets
from eigenrac.model.modem.sender import SentPacket, packet_levels, user_mask
from eigenrac.model.modem.synchroniser import synchronise
from eigenrac.sim.bench import BenchFailure, run_bench
from eigenrac.sim.modem.receiver import RtlPacketReceiver

full, icarus = pytest.mark.full, pytest.mark.icarus
each_simulator = pytest.mark.parametrize(
    "four_states", [pytest.param(True, marks=icarus), pytest.param(False, marks=full)]
)
OTHER_MODEMS = [(8, 1, "generic"), (8, 3, "ice40"), (32, 3, "ecp5"), (64, 2, "ecp5")]


def bench(name, component, job, four_states=False):
    module = f"eigenrac.sim.benches.modem.{name}"
    run_bench(to_verilog(component), module, job, icarus=four_states)


def packed(values, width):
    return sum(int(value) % 2**width << width * place for place, value in enumerate(values))


def packets(modem, *users):
    rng = np.random.default_rng(0)
    return [SentPacket(each, rng.integers(2**modem.symbol_bits, size=1024)) for each in users]


def capture(modem, *users):
    pins = pin_waveforms(modem, packets(modem, *users))
    return adc_samples(Parts((900, 1100, 1000, 950), offset_mv=80), pins, clock_ppm=90, phase=0.4)


@each_simulator
@pytest.mark.parametrize("full_scale", [5, 3207])
def test_the_modulator_gives_the_models_pin_and_clips(full_scale, four_states):
    modulator = Modulator(full_scale)
    top = 2 ** (len(modulator.level) - 1)
    levels = np.random.default_rng(0).integers(-top, top, 200)
    levels = np.append(levels, [-top, top - 1, -full_scale, full_scale, 0]).repeat(5)
    job = {"level": levels.tolist(), "pin": sigma_delta(levels, full_scale).tolist()}
    bench("modulator", modulator, job | {"latency": modulator.latency}, four_states)


def adc_job(period_ps=16_000, round_trip_ns=25, cycles_per_sample=70):
    return locals()


@each_simulator
@pytest.mark.parametrize("job", [adc_job(), adc_job(15_626, 0, 101)])
def test_the_adc_driver_keeps_the_data_sheets_timing(job, four_states):
    bench("adc", AdcDriver(job["cycles_per_sample"]), job, four_states)


@icarus
@pytest.mark.parametrize("job", [adc_job(period_ps=15_000), adc_job(round_trip_ns=35)])
def test_the_adcs_bench_catches_a_fast_clock_and_a_late_reply(job):
    with pytest.raises(BenchFailure, match="keeps_the_timing"):
        bench("adc", AdcDriver(), job, four_states=True)


@each_simulator
def test_the_synchroniser_gives_the_models_chips(four_states):
    modem = Modem()
    samples = capture(modem, (1, 2, 3, 4))
    # A step of DC after the pilots drives the chips to both limits.
    samples[400:1000], samples[2000:2100] = samples[400:1000] // 8, 4095
    (chips,) = synchronise(modem, samples)
    assert chips.max() == 2047
    words = [chip % 4096 | (k == len(chips) - 1) << 12 for k, chip in enumerate(chips.tolist())]
    job = {"samples": samples.tolist(), "words": {"o": words}}
    job["cycles_per_sample"] = Synchroniser.cycles_per_sample
    bench("synchroniser", Synchroniser(modem, "ecp5"), job, four_states)


@full
@pytest.mark.parametrize("four_states", [True, False])
def test_the_receiver_gives_the_models_symbols_and_measurements(four_states):
    modem = Modem()
    samples = capture(modem, (1, 2, 3, 4), (2,))
    users = np.tile([0, 1, 2, 3] * 3 + [0, 1, 3, 0], 64)
    words = {"o": [], "report": []}
    for one in heard_packets(modem, samples):
        words["o"] += (one.symbols | users << 2 | (np.arange(1024) == 1023) << 4).tolist()
        words["report"].append(packed(one.gains, 16) | packed(one.misfits, 32) << 64)
    assert len(words["report"]) == 2
    job = {"samples": samples.tolist(), "words": words}
    bench("synchroniser", PacketReceiver(modem, "ecp5"), job, four_states)


@full
@pytest.mark.parametrize(("n", "bits", "target"), OTHER_MODEMS)
def test_any_receiver_equals_the_model_on_signals_and_on_rubbish(n, bits, target):
    modem, rng = Modem(n, bits), np.random.default_rng(1)
    clean = capture(modem, (1, 2, 3, 4), (3,))
    after_sync = np.arange(len(clean)) % (9 * modem.packet_chips) > 9 * 41
    captures = [
        clean,
        np.where(after_sync, rng.choice([0, 4095], len(clean)), clean),
        np.where(after_sync, 4095 - clean, clean),
        np.where(after_sync, np.clip((clean - 2048) * 40 + 2048, 0, 4095), clean),
    ]
    with RtlPacketReceiver(modem, target) as receiver:
        for samples in captures:
            model = [one.numbers() for one in heard_packets(modem, samples)]
            assert model and [one.numbers() for one in receiver.heard(samples, len(model))] == model


@full
@pytest.mark.parametrize(("n", "bits", "target"), [(16, 2, "ecp5"), (8, 3, "ice40")])
def test_the_sender_gives_the_models_levels_at_its_fastest(n, bits, target):
    modem = Modem(n, bits)
    sender = PacketSender(modem, target, cycles_per_chip=8 * modem.link.slots)
    job = {"cycles_per_chip": sender.cycles_per_chip, "packets": []}
    for one in packets(modem, (1, 2, 3, 4), (2, 3)):
        levels = [packed(chip, len(sender.levels[0])) for chip in packet_levels(modem, one).T]
        own = {"users": user_mask(one.users), "symbols": one.symbols.tolist(), "levels": levels}
        job["packets"].append(own)
    bench("sender", sender, job)


def test_a_component_refuses_a_size_that_cannot_work():
    for make in (
        lambda: Modulator(0),
        lambda: AdcDriver(69),
        lambda: PacketSender(Modem(), cycles_per_chip=39),
    ):
        with pytest.raises(InputError, match="whole number"):
            make()
