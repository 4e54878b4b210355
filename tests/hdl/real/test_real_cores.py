# amaranth: UnusedElaboratable=no
"""The real cores: each part against its model, and the whole under the contract."""

import pytest

from eigenrac.hdl import FFT, Combiner, Decoder, Splitter
from eigenrac.model import Config, InputError
from eigenrac.model.config import CASES
from eigenrac.sim.benches.real.blocks import check_combiner, check_extender, check_unpacker
from eigenrac.sim.benches.streaming.blocks import check_decoder, check_fft
from eigenrac.sim.benches.streaming.butterfly import check_butterflies


def real(n, users="1234", bits=6, **options):
    return Config(n, users, bits=bits, real=True, **options)


def name(value):
    return "".join(value.options()[1:]) if isinstance(value, Config) else None


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.full)


@pytest.mark.parametrize(
    ("config", "target", "lanes"),
    [
        (real(16, rounding="truncate"), "generic", 1),
        slow(real(8, bits=4), "ice40", 2),
        slow(real(128, bits=12, arch="lean", output_bits=10), "ecp5", 4),
        slow(real(1024, bits=12), "ecp5", 1),
    ],
    ids=name,
)
def test_fft_keeps_the_contract_and_equals_the_model(config, target, lanes):
    check_fft(config, target=target, lanes=lanes)


@pytest.mark.parametrize(
    ("config", "target", "lanes"),
    [
        (real(32), "ecp5", 2),
        slow(real(8, "12"), "ice40", 1),
        slow(real(16, "134", rounding="half-up"), "generic", 4),
        slow(real(64, "124"), "ecp5", 16),
    ],
    ids=name,
)
def test_decoder_keeps_the_contract_and_equals_the_model(config, target, lanes):
    check_decoder(config, target, lanes=lanes)


@pytest.mark.full
@pytest.mark.parametrize(("n", "length", "target"), [(4, 4, "ecp5"), (32, 32, "ice40")])
def test_butterflies_on_one_real_lane_equal_the_model(n, length, target):
    check_butterflies(n, length, target=target, interleaved=True)


@pytest.mark.full
@pytest.mark.parametrize(("target", "lanes"), [("ice40", 1), ("ecp5", 4)])
def test_unpacker_equals_its_model(target, lanes):
    check_unpacker(real(32, rounding="half-up"), target, lanes)


@pytest.mark.full
@pytest.mark.parametrize(("bins", "target", "lanes"), [(4, "ice40", 1), (32, "ecp5", 4)])
def test_extender_equals_its_model(bins, target, lanes):
    check_extender(bins, target, lanes)


@pytest.mark.full
@pytest.mark.parametrize("users", CASES[::2])
def test_combiner_equals_its_model(users):
    check_combiner(real(8, users))


@pytest.mark.parametrize(("lanes", "bins"), [(1, 1), (2, 1), (4, 2), (16, 8)])
def test_the_ports_are_real(lanes, bins):
    fft, decoder = FFT(real(64), lanes=lanes), Decoder(real(64, "134"), lanes=lanes)
    assert [x.name for x in fft.input_fields + fft.output_fields] == ["re", "re", "im"]
    assert [x.name for x in decoder.output_fields] == ["x1", "x3", "x4"]
    assert (fft.output_lanes, decoder.output_lanes) == (bins, lanes)
    assert fft.cycles_per_frame == decoder.cycles_per_frame == 64 // lanes


@pytest.mark.parametrize(
    ("make", "config", "options", "message"),
    [
        (FFT, real(16), {"inverse": True}, "no inverse: leave out --real, or --inverse"),
        (FFT, real(16), {"direction_port": True}, "leave out --real, or --direction-port"),
        (FFT, real(16), {"order": "bit-reversed"}, "leave out --real, or --order"),
        (Decoder, real(32), {"lanes": 16}, "16 lanes need N of 64 or more, not 32: use --lanes 8"),
        (FFT, Config(64), {"lanes": 16}, "8 complex samples, not 16: use --lanes 8, or --real"),
        (Splitter, real(16), {}, "takes complex samples: leave out --real"),
        (Combiner, real(16), {}, "takes complex samples: leave out --real"),
    ],
    ids=name,
)
def test_what_a_real_core_cannot_do_is_refused(make, config, options, message):
    with pytest.raises(InputError, match=message):
        make(config, **options)


@pytest.mark.parametrize(
    ("n", "target", "lanes"),
    [
        (2048, "ice40", 1),
        *(slow(n, target, 1) for n in (4096, 65536) for target in ("generic", "ice40", "ecp5")),
        *(slow(65536, "ecp5", lanes) for lanes in (2, 4, 16)),
    ],
)
def test_a_long_frame_whose_unpacker_has_an_eighth_of_a_table_can_be_built(n, target, lanes):
    """A frame is in the FFT, one in the splitter, half in the extender and one in any framer."""
    assert 1.5 < Decoder(real(n), target=target, lanes=lanes).latency * lanes / n < 4
