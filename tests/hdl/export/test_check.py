"""``check`` and ``--manifest``, on words from the exported Verilog and from NumPy."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator

from eigenrac.files import read_samples
from eigenrac.hdl import export_core
from eigenrac.hdl.export import check_capture
from eigenrac.hdl.export.axi import AxiStream
from eigenrac.hdl.export.spec import BlockSpec
from eigenrac.hdl.options import Options
from eigenrac.model import Config, separate
from eigenrac.model.errors import EigenracWarning, InputError

N, FRAMES = 16, 6
SAMPLES = np.random.default_rng(3).integers(-2048, 2048, (FRAMES * N, 2)) @ [1, 1j]
CORES = {
    "fft": ("fft", {"order": "bit-reversed"}),
    "wide": ("fft", {"lanes": 2, "direction_port": True}),
    "decoder": ("decoder", {}),
}

# Prints every cycle of the export's own bench, pauses and all, as a logic analyser would see it.
SPY = """
`define DUT core_tb.dut
module spy;
  wire tuser = core_tb.s_word >> ($bits(core_tb.s_word) - 1);
  always @(posedge core_tb.aclk) if (core_tb.aresetn) $display("@%b %b %b %b %b %b %b %b %b %b",
    `DUT.s_axis_tdata, `DUT.s_axis_tvalid, `DUT.s_axis_tready, `DUT.s_axis_tlast, tuser,
    `DUT.m_axis_tdata, `DUT.m_axis_tvalid, `DUT.m_axis_tready, `DUT.m_axis_tlast,
    `DUT.m_axis_tuser);
endmodule
"""
PORTS = [
    f"{side}_axis_t{name}" for side in "sm" for name in ["data", "valid", "ready", "last", "user"]
]


def cycles_of(folder):
    """A row of ``PORTS`` in binary for each cycle that Icarus simulates."""
    (folder / "spy.v").write_text(SPY)
    subprocess.run(["iverilog", "-o", folder / "tb", *folder.glob("*.v")], check=True)
    done = subprocess.run(["vvp", folder / "tb"], capture_output=True, text=True, check=True)
    return [line[1:].split() for line in done.stdout.splitlines() if line.startswith("@")]


class Core:
    """An export of ``SAMPLES``, its two hex files, and cycles that carry their words twice."""

    def __init__(self, folder, block, options):
        np.save(folder / "own.npy", SAMPLES)
        config, self.manifest = Config(N, bits=12), folder / "ip" / "manifest.json"
        own = {"vectors": folder / "own.npy", "full_scale": 2048}
        export_core(block, config, folder / "ip", name="core", **options, **own)
        self.input, self.expected = (folder / "ip" / f"core_{s}.hex" for s in ("input", "expected"))
        # The output starts 40 cycles after the input.
        inputs, outputs = self._side("input", 0), self._side("output", 40)
        self.cycles = [i + o for i, o in zip(inputs, outputs, strict=True)]

    def _side(self, side, delay):
        """Five ports in each cycle: the words at full rate, then again with pauses."""
        words = [f"{int(word, 16):0{4 * len(word)}b}" for word in self.words(side)]
        idle, length = ["x" * len(words[0]), "0", "1", "0", "0"], len(words) // FRAMES
        rows = [idle] * delay
        for count, word in enumerate(2 * words):
            last = str(int(count % length == length - 1))
            if count > len(words):
                rows += [idle] * (count % 3 == 0) + [[word, "1", "0", last, "0"]] * (count % 4 == 0)
            rows.append([word, "1", "1", last, "0"])
        return rows + [idle] * (40 - delay)

    def words(self, side):
        path = self.input if side == "input" else self.expected
        return path.read_text().splitlines()[1:]


@pytest.fixture(scope="module")
def cores(tmp_path_factory):
    return {name: Core(tmp_path_factory.mktemp(name), *core) for name, core in CORES.items()}


@pytest.fixture
def fft(cores):
    return cores["fft"]


@pytest.fixture(autouse=True)
def in_scratch(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def save(name, lines):
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def in_hex(bits):
    return "X" * -(-len(bits) // 4) if "x" in bits else f"{int(bits, 2):0{-(-len(bits) // 4)}x}"


def ila(cycles, names=PORTS, name="ila.csv", places=range(10)):
    """Vivado's ``write_hw_ila_data -csv_file``."""
    widths = [len(cycles[0][k]) for k in places]
    probes = [
        f"top_i/{n}[{w - 1}:0]" if w > 1 else f"top_i/{n}"
        for n, w in zip(names, widths, strict=True)
    ]
    head = ["Sample in Buffer,Sample in Window,TRIGGER," + ",".join(probes)]
    head += ["Radix - UNSIGNED,UNSIGNED,UNSIGNED" + ",HEX" * len(probes)]
    rows = [
        f"{t},{t},0," + ",".join(in_hex(row[k]) for k in places) for t, row in enumerate(cycles)
    ]
    return save(name, head + rows)


def signaltap(cycles):
    """Quartus's export: each bus, then its bits."""
    names, groups = [], []
    for port, cell in zip(PORTS, cycles[0], strict=True):
        bits = [f"core:u0|{port}[{k}]" for k in reversed(range(len(cell)))]
        bus = f"core:u0|{port}[{len(cell) - 1}..0]"
        names += [bus, *bits] if len(cell) > 1 else [f"core:u0|{port}"]
        groups += [f"{bus} =, {', '.join(bits)},  hex"] * (len(cell) > 1)
    rows = [
        [
            f"{in_hex(cell).upper()}, {', '.join(cell.upper())}" if cell[1:] else cell.upper()
            for cell in row
        ]
        for row in [["x" * len(cell) for cell in cycles[0]], *cycles]
    ]
    head = ["Groups:", *groups, "", "Data:", f"time unit: ns, {', '.join(names)}, "]
    return save("tap.csv", head + [f"{t}, {', '.join(row)}, " for t, row in enumerate(rows)])


def litescope(cycles):
    """LiteScope's CSV of two LiteX streams: names, widths, then binary."""
    names = ("payload_data", "valid", "ready", "last", "payload_user")
    head = ["".join(f"fft_{end}_{name}," for end in ("sink", "source") for name in names)]
    head += ["".join(f"{len(cell)}," for cell in cycles[0])]
    return save("scope.csv", head + ["".join(f"{cell}, " for cell in row) for row in cycles])


def check(eigenrac, core, *arguments):
    return eigenrac("check", "--manifest", core.manifest, *arguments)


@pytest.mark.parametrize("simulated", [False, pytest.param(True, marks=pytest.mark.icarus)])
@pytest.mark.parametrize("analyser", [ila, signaltap, litescope])
@pytest.mark.parametrize("name", CORES)
def test_each_analysers_capture_passes(eigenrac, cores, name, analyser, simulated):
    core = cores[name]
    capture = analyser(cycles_of(core.manifest.parent) if simulated else core.cycles)
    outcome = check(eigenrac, core, capture, capture)
    transfers = 2 * len(core.words("output"))
    assert (outcome.status, outcome.err) == (0, "")
    assert (
        outcome.out == f"PASS: all {transfers} transfers in {2 * FRAMES} frames equal the model\n"
    )


@pytest.mark.icarus
@pytest.mark.parametrize(
    "options",
    [
        "--block fft --n 16 --lanes 4 --direction-port",
        "--block fft --n 6 --inverse --bits 9",
        "--block decoder --n 8 --lanes 2 --bits 8 --output-bits 6 --output-fraction-bits 0",
        "--block receiver --n 8 --mode token --senders 6 --symbol-bits 2",
        "--block receiver --link air.sigmf-meta",
        "--block transmitter --link air.sigmf-meta",
    ],
)
def test_short_frames_directions_and_the_links_blocks_pass(eigenrac, options):
    messages = [save(f"{k}.txt", ["eigen"]) for k in range(3)]
    link = ["--n", "8", "--mode", "full", "-o", "air.sigmf-meta"]
    assert eigenrac("transmit", *messages, *link).status == 0
    assert eigenrac("export", *options.split(), "--name", "core", "-o", "ip").status == 0
    more = options.split()[2:] if "--link" in options else []
    if "receiver" in options:
        tie = Path("ip/core_tb.v").read_text().split(".gain(")[1].split(")")[0]
        more += ["--gain", int(tie.split("'h")[1], 16)]
    capture = ila(cycles_of(Path("ip")))
    outcome = eigenrac("check", "--manifest", "ip", *more, capture, capture)
    assert (outcome.status, outcome.err, outcome.out[:4]) == (0, "", "PASS")


@pytest.mark.icarus
def test_the_saturation_flag_is_where_numpy_passes_the_limits_and_is_checked():
    config = Config(N, bits=12, output_bits=12, output_fraction_bits=0)
    np.save("own.npy", SAMPLES)
    export_core("fft", config, "ip", name="core", vectors="own.npy", full_scale=2048)
    cycles = cycles_of(Path("ip"))
    transfers = [row for row in cycles if row[6:8] == ["1", "1"]][: len(SAMPLES)]
    exact = np.fft.fft(SAMPLES.reshape(-1, N), norm="ortho").ravel()
    beyond = np.maximum(abs(exact.real), abs(exact.imag)) > 2048
    assert [row[9] for row in transfers] == [f"{int(flag)}0" for flag in beyond]
    assert check_capture("ip", capture := ila(cycles), capture).passed

    first = int(np.flatnonzero(beyond)[0])
    transfers[first][9] = "00"
    found = check_capture("ip", capture := ila(cycles), capture)
    assert (found.passed, found.wrong, found.frame, found.index) == (False, 1, *divmod(first, N))


@pytest.mark.parametrize("name", CORES)
def test_any_flipped_bit_is_found_at_its_frame_and_index(cores, name):
    core, rng = cores[name], np.random.default_rng(4)
    entries = json.loads(core.manifest.read_text())
    width, lanes = entries["output_tdata_width"], entries["lanes"]
    for bit in range(0, width, 5):
        words = core.words("output")
        at = int(rng.integers(len(words)))
        words[at] = f"{int(words[at], 16) ^ 1 << bit:0{width // 4}x}"
        found = check_capture(core.manifest, core.input, save("out.hex", words))
        place = divmod(at * lanes + bit // (width // lanes), N)
        assert (found.passed, found.wrong, found.frame, found.index) == (False, 1, *place)


def test_a_difference_exits_1_and_names_the_field_the_line_and_the_bin(eigenrac, fft):
    words = fft.words("output")
    words[2 * N + 1] = words[2 * N + 1][:6] + "000007"
    outcome = check(eigenrac, fft, fft.input, save("out.hex", words))
    assert outcome.refused("frame 2, index 1 (8 in", "line 34 of out.hex", "re is 7,", status=1)
    assert outcome.out.startswith("FAIL at frame 2, index 1: 1 of 96")


@pytest.mark.parametrize(
    ("port", "value", "cause"),
    [(8, "1", "tlast"), (9, "1", "tuser"), pytest.param(5, "x" * 48, "x or z", id="x")],
)
def test_a_wrong_flag_or_an_unknown_word_fails(eigenrac, fft, port, value, cause):
    cycles = [list(row) for row in fft.cycles]
    [row for row in cycles if row[6:8] == ["1", "1"]][N + 3][port] = value
    capture = ila(cycles)
    assert check(eigenrac, fft, capture, capture).refused("frame 1, index 3", cause, status=1)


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


def bench_log(cycles, name="log.csv", places=range(10)):
    """What a test bench prints under a header of its own."""
    rows = [",".join(in_hex(row[k]) for k in places) for row in cycles]
    return save(name, [",".join(PORTS[k] for k in places), *rows])


@pytest.mark.filterwarnings("ignore::eigenrac.model.errors.EigenracWarning")
@pytest.mark.parametrize(
    ("block", "config", "options"),
    [
        ("fft", Config(16, bits=6), {}),
        ("fft", Config(5, bits=6, arch="compact"), {}),
        pytest.param("fft", Config(128, bits=6), {"order": "bit-reversed"}, marks=pytest.mark.full),
        pytest.param("decoder", Config(64, bits=6), {"lanes": 4}, marks=pytest.mark.full),
        pytest.param("fft", Config(32, bits=6), {"lanes": 8}, marks=pytest.mark.full),
        pytest.param("decoder", Config(12, bits=6, arch="compact"), {}, marks=pytest.mark.full),
    ],
)
def test_a_window_on_a_sound_core_passes_and_one_on_a_stopped_core_fails(block, config, options):
    export_core(block, config, "ip", **options)
    spec, rng = BlockSpec(block, config, Options(**options)), np.random.default_rng(5)
    length = config.n // spec.options.lanes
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
            assert (found.frame, found.index) == divmod(count * spec.options.lanes, config.n)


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


def test_a_column_that_the_user_names_is_the_data_whatever_it_is_called(eigenrac, fft):
    out = save("out.csv", ["last_stage", *fft.words("output")])
    assert check(eigenrac, fft, fft.input, out, "--output-columns", "last_stage").status == 0


def test_inverse_frames_with_no_tuser_column_need_the_option(eigenrac, cores):
    core = cores["wide"]
    assert (
        eigenrac("fft", core.input, "--manifest", core.manifest, "--inverse", "-o", "x.npy").status
        == 0
    )
    codes = (np.load("x.npy").view(np.float32) * 4).astype(int).reshape(-1, 4) % 2**24
    out = save("out.hex", ["".join(f"{code:06x}" for code in row[::-1]) for row in codes])
    assert check(eigenrac, core, core.input, out).refused("--inverse", status=1)
    assert check(eigenrac, core, core.input, out, "--inverse").status == 0


@pytest.mark.parametrize("both", [True, False])
def test_captures_that_start_apart_fail_with_the_options_that_line_them_up(eigenrac, fft, both):
    late = ila(fft.cycles[3 * N + 6 :] if both else fft.cycles[5 * N + 3 :])
    files = (late if both else ila(fft.cycles, name="early.csv"), late)
    outcome = check(eigenrac, fft, *files)
    assert outcome.refused("they agree with", status=1)
    outcome = check(eigenrac, fft, *files, *outcome.err.split("agree with")[1].split())
    assert (outcome.status, outcome.out[:4]) == (0, "PASS")


def test_probes_with_no_telling_names_are_assigned(eigenrac, fft):
    capture = ila(fft.cycles, [f"probe{k}" for k in range(10)])
    outcome = check(eigenrac, fft, fft.input, capture)
    assert "valid=NAME" in outcome.err
    assert outcome.status == 1
    columns = ["--input-columns", "valid=probe1,ready=probe2"]
    columns += ["--output-columns", "probe5,tvalid=probe6,tready=11"]
    assert check(eigenrac, fft, capture, capture, *columns).status == 0


@pytest.mark.parametrize("headers", [True, False])
def test_swapped_files_are_bad_input(eigenrac, fft, headers):
    bare = [save(f"{side}.hex", fft.words(side)) for side in ("output", "input")]
    files = [fft.expected, fft.input] if headers else bare
    assert check(eigenrac, fft, *files).refused("side")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--gain", "3"], "no gain port"),
        (["--inverse"], "leave out --inverse"),
        (["--skip-input", "90"], "no whole frame"),
        (["--skip-output", "-1"], "--skip-output"),
    ],
)
def test_bad_options_are_refused(eigenrac, fft, options, cause):
    assert check(eigenrac, fft, fft.input, fft.expected, *options).refused(cause)


@pytest.mark.parametrize("name", CORES)
@pytest.mark.filterwarnings("error")
def test_input_words_read_as_the_samples_that_went_in(cores, name):
    core = cores[name]
    for path in (core.input, save("bare.hex", core.words("input"))):
        assert read_samples(path, manifest=core.manifest).tolist() == SAMPLES.tolist()
    captured = read_samples(ila(core.cycles), manifest=core.manifest, side="input")
    assert captured.tolist() == 2 * SAMPLES.tolist()


@pytest.mark.parametrize("name", CORES)
def test_output_words_read_as_numpys_result_in_natural_order(cores, name):
    core, frames = cores[name], SAMPLES.reshape(-1, N)
    exact = separate(frames)[:, 2] if name == "decoder" else np.fft.fft(frames, norm="ortho")
    options = {"manifest": core.manifest, "columns": "x3" if name == "decoder" else None}
    for path in (
        save("bare.hex", core.words("output")),
        ila(core.cycles, PORTS[5:], places=range(5, 10)),
    ):
        assert np.abs(read_samples(path, **options)[: exact.size] - exact.ravel()).max() < 1


def test_fft_takes_its_core_from_the_manifest_and_gives_the_cores_own_output(eigenrac, fft):
    assert eigenrac("fft", fft.input, "--manifest", fft.manifest, "-o", "out.npy").status == 0
    out = read_samples(fft.expected, manifest=fft.manifest)
    assert np.load("out.npy").ravel().tolist() == out.tolist()


def test_no_side_and_no_signal_is_guessed(cores, fft):
    with pytest.raises(InputError, match="--side input"):
        read_samples(ila(fft.cycles), manifest=fft.manifest)
    with pytest.raises(InputError, match="--columns x1"):
        read_samples(cores["decoder"].expected, manifest=cores["decoder"].manifest)
    with pytest.raises(InputError, match="leave out --packing"):
        read_samples(fft.input, manifest=fft.manifest, packing="qi")
    with pytest.raises(InputError, match="the export that it came with"):
        read_samples(fft.input, manifest=cores["wide"].manifest)
    # At N = 4 with 10 bits, both sides have words of 32 bits.
    export_core("fft", Config(4, bits=10), "same")
    words = save("words.hex", ["00020004"] * 4)
    with pytest.raises(InputError, match="--side input"):
        read_samples(words, manifest="same")
    assert read_samples(words, manifest="same", side="input").tolist() == [4 + 2j] * 4
    assert read_samples(words, manifest="same", side="output").tolist() == [2 + 1j] * 4


def test_only_whole_bit_reversed_frames_are_read(fft):
    whole = read_samples(fft.expected, manifest=fft.manifest)
    first = next(t for t, row in enumerate(fft.cycles) if row[6] == "1")
    options = {"manifest": fft.manifest, "side": "output"}
    capture = ila(fft.cycles[first + 5 : first + 3 * N + 2])
    with (
        pytest.warns(EigenracWarning, match="starts inside"),
        pytest.raises(InputError, match="--trim"),
    ):
        read_samples(capture, **options)
    with pytest.warns(EigenracWarning, match="inside a frame"):
        trimmed = read_samples(capture, allow_partial=True, **options)
    assert trimmed.tolist() == whole[N : 3 * N].tolist()


def test_tlast_pads_an_input_frame_as_the_core_does(fft):
    rows = [f"0000000{k},{int(k == 3)}" for k in range(1, 6)]
    with pytest.warns(EigenracWarning, match="zeros fill"):
        samples = read_samples(
            save("in.csv", ["tdata,tlast", *rows]), manifest=fft.manifest, radix=16
        )
    assert samples.tolist() == [1, 2, 3, *[0] * 13, 4, 5]
