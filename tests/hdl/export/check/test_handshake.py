"""``check`` tells a capture that ends early from a core that has stopped."""

import json
from pathlib import Path

import numpy as np
import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator

from eigenrac.hdl import export_core
from eigenrac.hdl.export import check_capture
from eigenrac.hdl.export.axi import AxiStream
from eigenrac.hdl.export.spec import BlockSpec
from eigenrac.hdl.options import Options
from eigenrac.model import Config

from .captures import (
    PORTS,
    N,
    bench_log,
    check,
    ila,
    litescope,
    save,
)


@pytest.mark.parametrize(("count", "cause"), [(40, "ends 56 transfers"), (97, "1 transfers more")])
def test_a_word_file_of_another_length_fails_unless_it_is_called_partial(
    eigenrac, fft, count, cause
):
    out = save("out.hex", (2 * fft.words("output"))[:count])
    assert check(eigenrac, fft, fft.input, out).refused(cause, "--partial", status=1)
    outcome = check(eigenrac, fft, fft.input, out, "--partial")
    assert (outcome.status, cause in outcome.err) == (0, True)


def test_an_analysers_window_may_end_anywhere_after_its_first_output(eigenrac, fft):
    first = next(t for t, row in enumerate(fft.cycles) if row[6] == "1")
    outcome = check(eigenrac, fft, ila(fft.cycles[: first + 21]), "ila.csv")
    assert (outcome.status, outcome.out[:22]) == (0, "PASS: all 21 transfers")
    assert "not checked" in outcome.err
    assert check(eigenrac, fft, ila(fft.cycles[:first]), "ila.csv").refused("ends", status=1)


@pytest.mark.parametrize(("ready", "status"), [("1", 1), ("0", 0)])
def test_a_core_that_falls_silent_fails_unless_its_sink_has_stalled(eigenrac, fft, ready, status):
    still = ["0" * 32, "1", "0", "0", "0", "0" * 48, str(1 - int(ready)), ready, "0", "0"]
    capture = ila(fft.cycles[:60] + [still] * 100)
    outcome = check(eigenrac, fft, capture, capture)
    assert (outcome.status, "silent for 100 cycles" in outcome.err) == (status, bool(status))


def simulate(spec, frames, source, sink, seed=0):
    """A row of ``PORTS`` for each cycle. ``source`` and ``sink`` are their longest pauses."""
    dut, m, rng, rows = AxiStream(spec.build()), Module(), np.random.default_rng(seed), []
    m.submodules.dut = dut
    m.domains.sync = sync = ClockDomain()
    m.d.comb += [dut.aclk.eq(sync.clk), dut.aresetn.eq(1)]
    ports = [getattr(dut, name, dut.s_axis_tlast) for name in PORTS]

    def going(longest):
        while True:
            yield from [1] * rng.integers(1, 2 * longest + 2) + [0] * rng.integers(longest + 1)

    async def bench(ctx):
        left, offered, quiet = frames * spec.config.n // spec.options.lanes, 0, 0
        for sending, taking in zip(going(source), going(sink), strict=False):
            if not offered:
                ctx.set(dut.s_axis_tdata, int.from_bytes(rng.bytes(dut.input.width // 8)))
            offered = int(left and (offered or sending))
            ctx.set(dut.s_axis_tvalid, offered)
            ctx.set(dut.m_axis_tready, taking)
            rows.append([f"{ctx.get(port):0{len(port)}b}" for port in ports])
            if offered and ctx.get(dut.s_axis_tready):
                left, offered = left - 1, 0
            quiet = 0 if left or ctx.get(dut.m_axis_tvalid) else quiet + 1
            if quiet > 2 * (dut.block.latency + dut.block.cycles_per_frame) + 40:
                return
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return rows


def transfers_out(cycles):
    """The cycles in which a word leaves."""
    return [t for t, row in enumerate(cycles) if row[6:8] == ["1", "1"]]


def stopped(cycles, at):
    """The same capture, of a core that offers nothing from cycle ``at`` on."""
    return cycles[:at] + [[*row[:6], "0", *row[7:]] for row in cycles[at:]]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eigenrac.model.errors.EigenracWarning")
@pytest.mark.parametrize(
    ("block", "config", "options"),
    [
        ("fft", Config(16, bits=6), {}),
        ("fft", Config(5, bits=6, arch="compact"), {}),
        ("fft", Config(8, bits=6, real=True), {}),
        pytest.param("fft", Config(128, bits=6, real=True), {}, marks=pytest.mark.full),
        pytest.param("fft", Config(64, bits=6, real=True), {"lanes": 8}, marks=pytest.mark.full),
        pytest.param("decoder", Config(64, bits=6, real=True), {}, marks=pytest.mark.full),
        pytest.param("fft", Config(128, bits=6), {"order": "bit-reversed"}, marks=pytest.mark.full),
        pytest.param("decoder", Config(64, bits=6), {"lanes": 4}, marks=pytest.mark.full),
        pytest.param("fft", Config(32, bits=6), {"lanes": 8}, marks=pytest.mark.full),
        pytest.param("decoder", Config(12, bits=6, arch="compact"), {}, marks=pytest.mark.full),
        pytest.param("fft", Config(8, bits=4), {"cycles_per_sample": 40}, marks=pytest.mark.full),
        pytest.param(
            "decoder", Config(64, bits=6), {"cycles_per_sample": 9}, marks=pytest.mark.full
        ),
        pytest.param(
            "fft", Config(64, bits=6, real=True), {"cycles_per_sample": 20}, marks=pytest.mark.full
        ),
    ],
)
def test_a_window_on_a_sound_core_passes_and_one_on_a_stopped_core_fails(block, config, options):
    export_core(block, config, "ip", **options)
    spec, rng = BlockSpec(block, config, Options(**options)), np.random.default_rng(5)
    length = config.n // max(spec.options.lanes, 2 if config.real and block == "fft" else 1)
    per_frame = config.n // 2 if config.real and block == "fft" else config.n
    for source, sink in [(0, 0), (40, 0), (3, 50)]:
        cycles = simulate(spec, 4, source, sink)
        leaving = transfers_out(cycles)
        assert len(leaving) == 4 * length
        # A window is nearest to failing just before a word is offered, and at the very end.
        rises = [t for t in range(leaving[0] + 1, len(cycles)) if cycles[t - 1][6] < cycles[t][6]]
        for end in [*rises[:3], *rises[-1:], *rng.integers(leaving[0] + 1, len(cycles), 2), None]:
            assert check_capture("ip", ila(cycles[:end]), "ila.csv").passed, (source, sink, end)
        for count in (length, 2 * length + 1, 3 * length):
            capture = ila(stopped(cycles, leaving[count - 1] + 1))
            found = check_capture("ip", capture, capture, partial=True)
            assert "silent" in found.failure
            assert (found.frame, found.index) == divmod(count * per_frame // length, per_frame)


@pytest.mark.filterwarnings("ignore::eigenrac.model.errors.EigenracWarning")
@pytest.mark.parametrize("count", [64, pytest.param(70, marks=pytest.mark.full)])
def test_an_iterative_core_fails_as_soon_as_a_word_is_overdue(count):
    config, options = Config(64, bits=4, twiddle_bits=8), {"cycles_per_sample": 8}
    export_core("fft", config, "ip", **options)
    cycles = simulate(BlockSpec("fft", config, Options(**options)), 2, 1, 0)
    due = transfers_out(cycles)[count]
    for late, passes in ((25, True), (40, False)):
        capture = ila(stopped(cycles, due)[: due + late])
        assert check_capture("ip", capture, capture).passed == passes


def steady(core, frames, out, idle, latency):
    """``frames`` go in at full rate, ``out`` words leave on time, and ``idle`` cycles follow."""
    words = {side: 9 * core.words(side) for side in ("input", "output")}
    rows = []
    for t in range(latency + out + idle):
        sent, got = (
            f"{int(word, 16):0{4 * len(word)}b}"
            for word in (words["input"][t % (9 * N)], words["output"][(t - latency) % (9 * N)])
        )
        last = str(int((t - latency) % N == N - 1))
        valid = [str(int(t < frames * N)), str(int(latency <= t < latency + out))]
        rows.append([sent, valid[0], "1", "0", "0", got, valid[1], "1", last, "0"])
    return rows


@pytest.mark.parametrize("out", [N + 3, 2 * N])
@pytest.mark.parametrize("sink_pauses", [False, True])
def test_a_late_word_fails_long_before_a_whole_latency_has_passed(eigenrac, fft, out, sink_pauses):
    entries = json.loads(fft.manifest.read_text()) | {"latency": 500}
    Path("manifest.json").write_text(json.dumps(entries))
    # The source goes on sending to the end.
    cycles = steady(fft, 99, out, 40, latency=500)
    for row in cycles[500 + out :: 7] * sink_pauses:
        row[7] = "0"
    outcome = eigenrac("check", "--manifest", "manifest.json", ila(cycles), "ila.csv")
    assert outcome.refused(f"frame {out // N}, index {out % N}", "silent for 40", status=1)
    assert "--partial" not in outcome.err


@pytest.mark.parametrize(("out", "excusable"), [(N + 3, False), (2 * N, True)])
def test_a_capture_of_the_output_alone_shows_a_hang_too(eigenrac, fft, out, excusable):
    capture = ila(steady(fft, 6, out, 400, latency=9), PORTS[5:], places=range(5, 10))
    outcome = check(eigenrac, fft, fft.input, capture)
    assert outcome.refused("silent for 400 cycles", status=1)
    # Between frames, the source may not have sent the next one yet.
    assert ("--partial" in outcome.err) == excusable
    assert check(eigenrac, fft, fft.input, capture, "--partial").status == (not excusable)


@pytest.mark.parametrize("frames", [0, 2])
def test_a_core_that_owes_nothing_and_takes_nothing_fails(eigenrac, fft, frames):
    cycles = steady(fft, frames, frames * N, 400, latency=9)
    for row in cycles[frames * N :]:
        row[1:3] = ["1", "0"]
    assert check(eigenrac, fft, ila(cycles), "ila.csv").refused("refused its input", status=1)


@pytest.mark.parametrize("write", [ila, bench_log])
def test_words_that_no_input_accounts_for_fail(eigenrac, fft, write):
    cycles = steady(fft, 2, 3 * N, 5, latency=20)
    names = {"names": PORTS[:5]} if write is ila else {}
    alone = write(cycles, name="in.csv", places=range(5), **names)
    for files in ([write(cycles)] * 2, [alone, write(cycles)]):
        assert check(eigenrac, fft, *files, "--radix", 16).refused("16 transfers more", status=1)


def test_an_inputs_window_may_close_while_the_source_sends(eigenrac, fft):
    cycles = steady(fft, 3, 3 * N, 5, latency=20)
    early = ila(cycles[: 2 * N + 5], name="in.csv")
    outcome = check(eigenrac, fft, early, ila(cycles))
    assert (outcome.status, "16 transfers more" in outcome.err) == (0, True)
    broken = ila(steady(fft, 3, 2 * N + 3, 99, latency=20))
    assert check(eigenrac, fft, early, broken).refused("inside a frame", status=1)


@pytest.mark.parametrize("places", [range(10), [5]])
def test_a_benchs_log_is_no_window(eigenrac, fft, places):
    cycles = steady(fft, 6, N + 3, 0, latency=0)
    log = bench_log(cycles, places=places)
    assert check(eigenrac, fft, fft.input, log, "--radix", 16).refused("--partial", status=1)
    assert check(eigenrac, fft, fft.input, log, "--radix", 16, "--partial").status == 0


@pytest.mark.parametrize("write", [ila, litescope, bench_log])
@pytest.mark.parametrize(
    ("port", "rows"),
    [
        (6, slice(-3, None)),
        (6, slice(30, 31)),
        (6, slice(20)),
        (2, slice(-1, None)),
        (7, slice(30, 31)),
    ],
)
def test_an_unknown_handshake_fails(eigenrac, fft, write, port, rows):
    cycles = steady(fft, 2, 2 * N, 5, latency=20)
    for row in cycles[rows]:
        row[port] = "x"
    capture = write(cycles)
    assert check(eigenrac, fft, capture, capture).refused(f"{PORTS[port]} is x or z", status=1)


def test_an_unknown_handshake_before_reset_is_no_fault(eigenrac, fft):
    cycles = steady(fft, 2, 2 * N, 5, latency=20)
    log = bench_log([["x" * len(cell) for cell in cycles[0]]] * 3 + cycles)
    outcome = check(eigenrac, fft, log, log)
    assert (outcome.status, outcome.err) == (0, "")
