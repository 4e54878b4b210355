# amaranth: UnusedElaboratable=no
"""The iterative core: the streaming core's bits and contract, in the smallest form for a rate."""

import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenrac.hdl import FFT, CompactFFT, Decoder, core
from eigenrac.hdl.export.verilog import to_verilog
from eigenrac.hdl.iterative.core import IterativeCore
from eigenrac.hdl.options import Options
from eigenrac.model import Config, InputError, targets
from eigenrac.model.iterative.schedule import FORMS, Form
from eigenrac.sim.benches.iterative.core import check_iterative

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")


def name(value):
    if isinstance(value, Options):
        return "".join(value.words())
    return "".join(value.options()[1:]) if isinstance(value, Config) else None


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.full)


def small(n, users="1234", **options):
    return Config(n, users, **{"bits": 6, "twiddle_bits": 8} | options)


@pytest.fixture
def few_block_rams(monkeypatch):
    """An iCE40 on which even a short frame needs the RAMs with a single port."""
    monkeypatch.setitem(targets._BY_NAME, "ice40", replace(targets.ICE40, most_block_rams=0))


@pytest.mark.parametrize(
    ("config", "block", "options", "form"),
    [
        (small(8, real=True), "decoder", Options(), Form(1, True)),
        slow(small(4), "fft", Options(direction_port=True), Form(0, False)),
        slow(small(32), "fft", Options("ecp5", "bit-reversed", inverse=True), Form(3, True)),
        slow(small(16, guard_bits=2), "decoder", Options("ice40"), Form(0, False)),
        slow(small(8, "134", output_bits=5), "decoder", Options("ecp5"), Form(3, False)),
        slow(small(16, real=True, rounding="truncate"), "fft", Options(), Form(0, True)),
    ],
    ids=name,
)
def test_it_keeps_the_contract_and_equals_the_model(config, block, options, form):
    check_iterative(config, block, options, form)


@pytest.mark.full
@pytest.mark.usefixtures("few_block_rams")
@pytest.mark.parametrize("form", FORMS, ids=str)
def test_every_form_works_on_rams_with_one_port(form):
    config, options = small(32, real=True), Options("ice40")
    assert to_verilog(IterativeCore(config, "decoder", options, form)).count('"huge"') == 2
    check_iterative(config, "decoder", options, form, tests="back_to_back|idle=often/stall=often")


@settings(max_examples=12, derandomize=True, deadline=None)
@given(
    st.sampled_from([FFT, Decoder]),
    st.sampled_from([8, 16, 32, 64, 128]),
    st.booleans(),
    st.integers(1, 80),
)
def test_a_rate_is_kept_by_the_first_form_that_can(make, n, real, cycles):
    config = Config(n, bits=12, real=real)
    block = make(config, cycles_per_sample=cycles)
    assert block.cycles_per_frame <= cycles * n
    streaming = make(config)
    for port in ("input_fields", "output_fields", "input_flags", "output_flags"):
        assert getattr(block, port) == getattr(streaming, port)
    if block.form is not None:
        for form in FORMS[: FORMS.index(block.form)]:
            slower = IterativeCore(config, make.__name__.lower(), Options(), form)
            assert slower.cycles_per_frame > cycles * n


def multipliers(block):
    return len(re.findall(r"= .* \* ", to_verilog(block)))


def test_a_higher_c_takes_fewer_multipliers_down_to_none():
    config = Config(64, bits=12)
    counts = [multipliers(FFT(config, cycles_per_sample=c)) for c in (4, 8, 24, 100)]
    assert counts == [6, 3, 1, 0]


def test_a_streaming_core_with_no_multiplier_gives_way_only_to_another():
    blocks = [FFT(Config(8, bits=12, real=True), cycles_per_sample=c) for c in (24, 100)]
    assert [(block.form, multipliers(block)) for block in blocks] == [(None, 0), (FORMS[0], 0)]


@pytest.mark.parametrize(("n", "large_rams"), [(2048, 0), (4096, 1)])
def test_only_a_frame_too_long_for_the_block_rams_takes_a_large_one(n, large_rams):
    block = FFT(Config(n, bits=12, twiddle_bits=16), target="ice40", cycles_per_sample=64)
    assert to_verilog(block).count('"huge"') == large_rams


@pytest.mark.parametrize("make", [FFT, Decoder])
@pytest.mark.parametrize(
    ("config", "options", "message"),
    [
        (Config(64), {"cycles_per_sample": 8, "lanes": 2}, "leave out --lanes"),
        (Config(64, arch="lean"), {"cycles_per_sample": 8}, "leave out --arch lean"),
        (Config(64), {"cycles_per_sample": 0}, "--cycles-per-sample takes a whole number from 1"),
        (Config(64), {"cycles_per_sample": 2.5}, "not 2.5"),
    ],
    ids=name,
)
def test_what_cannot_be_slowed_is_refused(make, config, options, message):
    with pytest.raises(InputError, match=message):
        make(config, **options)


def test_the_compact_core_has_one_rate():
    assert isinstance(core.fft(Config(25), Options()), CompactFFT)
    with pytest.raises(InputError, match=r"leave out --cycles-per-sample$"):
        core.fft(Config(25), Options(cycles_per_sample=8))
    with pytest.raises(InputError, match="leave out --cycles-per-sample, or --arch compact"):
        core.decoder(Config(32, arch="compact"), Options(cycles_per_sample=8))
