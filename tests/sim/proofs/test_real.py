# amaranth: UnusedElaboratable=no
"""The real cores' proofs, their covers, and faults that they must catch."""

import pytest

from eigenrac.hdl import FFT, Decoder
from eigenrac.hdl.lib.pipeline import Pipeline
from eigenrac.hdl.real import extender
from eigenrac.model import Config
from eigenrac.sim.proofs.sby import ProofFailure
from eigenrac.sim.proofs.streaming import check_streaming

pytestmark = pytest.mark.slow

full = pytest.mark.full


def check(block, lanes, mode="prove", n=8, **options):
    check_streaming(
        block(Config(n, bits=4, twiddle_bits=8, real=True), lanes=lanes, **options), n, mode
    )


@pytest.mark.parametrize("mode", ["prove", pytest.param("cover", marks=full)])
@pytest.mark.parametrize(
    ("block", "lanes"),
    [(FFT, 1), *(pytest.param(*x, marks=full) for x in [(FFT, 2), (Decoder, 1), (Decoder, 2)])],
)
def test_the_contract_and_the_buffers_hold_by_induction(block, lanes, mode):
    check(block, lanes, mode)


@full
@pytest.mark.parametrize("lanes", [1, 2])
def test_an_extender_that_reads_a_cycle_too_soon_fails_the_proof(monkeypatch, lanes):
    earliest = extender.earliest
    monkeypatch.setattr(extender, "earliest", lambda p, x, wait: earliest(p, x, wait - 1))
    with pytest.raises(ProofFailure, match="failed assertion"):
        check(Decoder, lanes)


@full
def test_pairing_that_loses_the_padded_flag_fails_the_proof(monkeypatch):
    delay = Pipeline.delay

    def lossy(p, name, value, *cycles, **options):
        return delay(p, name, value & 0 if name == "padded" else value, *cycles, **options)

    monkeypatch.setattr(Pipeline, "delay", lossy)
    with pytest.raises(ProofFailure, match="failed assertion"):
        check(FFT, 1)
