# amaranth: UnusedElaboratable=no
"""The iterative core's proof, its cover, and faults that it must catch."""

import pytest

from eigenrac.hdl.iterative.core import IterativeCore
from eigenrac.hdl.lib.pipeline import Pipeline
from eigenrac.hdl.options import Options
from eigenrac.model import Config
from eigenrac.model.iterative.schedule import Form
from eigenrac.sim.proofs.iterative import check_iterative
from eigenrac.sim.proofs.sby import ProofFailure

pytestmark = pytest.mark.slow


def check(block, n, form, mode="prove", *, real=False, users="1234", **options):
    config = Config(n, users, bits=4, twiddle_bits=8, real=real)
    core = IterativeCore(config, block, Options(**options), Form(*form))
    check_iterative(core, n, n // 2 if real and block == "fft" else n, mode)


def full(*values):
    return pytest.param(*values, marks=pytest.mark.full)


@pytest.mark.parametrize(
    ("block", "n", "form", "options"),
    [
        ("fft", 4, (0, False), {}),
        full("fft", 4, (0, True), {"direction_port": True}),
        full("fft", 8, (0, False), {"target": "ice40"}),
        full("fft", 8, (1, False), {}),
        full("fft", 8, (3, True), {"target": "ecp5"}),
        full("fft", 8, (1, True), {"real": True}),
        full("decoder", 4, (0, False), {}),
        full("decoder", 4, (0, False), {"users": "12"}),
        full("decoder", 8, (1, False), {"real": True, "target": "ice40"}),
    ],
    ids=str,
)
def test_the_contract_the_latency_and_the_rate_hold_by_induction(block, n, form, options):
    check(block, n, form, **options)


@pytest.mark.full
@pytest.mark.parametrize("block", ["fft", "decoder"])
def test_the_contract_is_not_vacuous(block):
    check(block, 4, (0, False), "cover")


@pytest.mark.full
@pytest.mark.parametrize("mode", ["prove", "bmc"])
@pytest.mark.parametrize("pulse", ["unload", "taken"])
def test_a_core_that_is_a_cycle_slower_than_it_states_fails_the_proof(monkeypatch, pulse, mode):
    """The timetable is read off the broken core, so the contract itself has to fail."""
    delay = Pipeline.delay

    def late(p, name, value, cycles=1, **options):
        return delay(p, name, value, cycles + (name == pulse), **options)

    monkeypatch.setattr(Pipeline, "delay", late)
    with pytest.raises(ProofFailure, match="failed assertion"):
        check("fft", 4, (0, False), mode)


@pytest.mark.full
def test_a_count_of_outputs_that_runs_on_in_a_stall_fails_the_proof(monkeypatch):
    """The timetable's simulation has no stall, so only the solver can see this."""
    begin = Pipeline.begin
    monkeypatch.setattr(Pipeline, "begin", lambda p, *given: begin(p.on(), *given))
    with pytest.raises(ProofFailure, match="failed assertion"):
        check("fft", 8, (3, True))
