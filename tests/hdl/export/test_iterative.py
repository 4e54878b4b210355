"""What an export of an iterative core says of it, held to its simulation."""

import re
from fractions import Fraction

import pytest
from amaranth import Module
from amaranth.lib.fifo import SyncFIFO, SyncFIFOBuffered
from amaranth.sim import Simulator

from eigenrac.files.export import read_manifest
from eigenrac.hdl import FFT, Decoder

full = pytest.mark.full


def loses_a_sample(manifest, queue, period):
    """Whether a source with that ``period`` finds ``queue`` full in the course of 4 frames."""
    options = {name: manifest.entries[name] for name in ("target", "cycles_per_sample")}
    core = {"fft": FFT, "decoder": Decoder}[manifest.block](manifest.config, **options)
    m, lost = Module(), []
    m.submodules.queue, m.submodules.core = queue, core
    m.d.comb += [core.i.valid.eq(queue.r_rdy), queue.r_en.eq(core.i.ready), core.o.ready.eq(1)]
    arrivals = {int(k * period) for k in range(4 * manifest.config.n)}

    async def source(ctx):
        for cycle in range(max(arrivals) + 1):
            ctx.set(queue.w_en, cycle in arrivals)
            lost.append(cycle in arrivals and not ctx.get(queue.w_rdy))
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(source)
    simulator.run()
    return any(lost)


@pytest.mark.parametrize(
    "options",
    [
        "--block fft --n 8 --cycles-per-sample 40",
        pytest.param("--block fft --n 64 --cycles-per-sample 7 --target ice40", marks=full),
        pytest.param("--block fft --n 64 --cycles-per-sample 6 --real", marks=full),
        pytest.param("--block decoder --n 32 --cycles-per-sample 17 --target ecp5", marks=full),
        pytest.param("--block decoder --n 16 --cycles-per-sample 99 --real", marks=full),
    ],
)
def test_the_datasheets_queue_is_deep_enough_and_two_words_fewer_are_not(export, options):
    ip = export(f"{options} --bits 4 --twiddle-bits 8")
    manifest, text = read_manifest(ip.path), (ip.path / "datasheet.md").read_text()
    depth, period = map(int, re.search(r"(?s)queue of (\d+) .*?every (\d+) cycles", text).groups())
    assert (depth, period) == (ip.manifest["source_queue_depth"], ip.manifest["cycles_per_sample"])
    assert not loses_a_sample(manifest, SyncFIFOBuffered(width=1, depth=depth), period)
    assert loses_a_sample(manifest, SyncFIFO(width=1, depth=depth - 2), period)

    least, busy = map(
        Fraction, re.search(r"(?s)any T of ([\d.]+) .*?⌊(\d+) / T⌋ \+ 1", text).groups()
    )
    assert not loses_a_sample(manifest, SyncFIFOBuffered(width=1, depth=busy // least + 1), least)


def test_a_rate_that_only_the_streaming_core_keeps_needs_no_queue(export):
    ip = export("--block fft --n 8 --bits 4 --cycles-per-sample 2")
    assert ip.manifest["cycles_per_frame"] == 8 and "form" not in ip.manifest
    text = (ip.path / "datasheet.md").read_text()
    assert "| Form | Streaming" in text and "queue" not in text


@full
def test_a_long_frame_for_the_up5k_has_large_rams_with_no_initial_contents(export):
    ip = export("--n 4096 --bits 12 --target ice40 --cycles-per-sample 48")
    text = ip.sources[0].read_text()
    (name,) = re.findall(r'ram_style = "huge" \*\)\n  reg \S+ (\w+) ', text)
    assert f"{name}[0] =" not in text
    assert "SB_SPRAM256KA" in (ip.path / "datasheet.md").read_text()
