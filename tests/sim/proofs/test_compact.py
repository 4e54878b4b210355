# amaranth: UnusedElaboratable=no
"""The compact core's proofs, their covers, and faults that they must catch."""

import pytest

from eigenrac.hdl.compact import combiner as compact_combine
from eigenrac.hdl.compact import correlator as compact_sums
from eigenrac.hdl.compact import folder as compact_fold
from eigenrac.hdl.compact.core import CompactDecoder, CompactFFT
from eigenrac.hdl.lib.pipeline import Pipeline
from eigenrac.model import Config, Format
from eigenrac.model.compact import core as compact
from eigenrac.sim.proofs.compact import check_compact
from eigenrac.sim.proofs.compact_overflow import check_compact_datapath, check_compact_widths
from eigenrac.sim.proofs.sby import ProofFailure

pytestmark = pytest.mark.slow


def small(n, users="1234"):
    return Config(n, users, bits=4, twiddle_bits=8, arch="compact")


def build(kind, n, target="generic", users="1234"):
    if kind == "fft":
        return CompactFFT(small(n), target)
    return CompactDecoder(small(n, users), target, narrow=kind == "narrow")


def full(*values):
    return pytest.param(*values, marks=pytest.mark.full)


@pytest.mark.parametrize(
    ("kind", "n", "target", "users"),
    [
        ("fft", 2, "generic", "1234"),
        ("decoder", 8, "ice40", "1234"),
        full("fft", 3, "ice40", "1234"),
        full("fft", 8, "generic", "1234"),
        full("decoder", 2, "ice40", "12"),
        full("decoder", 3, "generic", "234"),
        full("narrow", 5, "ice40", "123"),
    ],
)
def test_the_contract_and_the_stores_hold_by_induction(kind, n, target, users):
    check_compact(build(kind, n, target, users))


def test_the_contract_is_not_vacuous():
    check_compact(build("fft", 2), "cover")


@pytest.mark.full
@pytest.mark.parametrize(("n", "mode"), [(3, "bmc"), (3, "cover")])
def test_no_input_overflows_the_decoders_widths(n, mode):
    output = compact.decoder_format(small(n))
    check_compact_widths(small(n), compact.decoder_recipe("1234"), output, mode)


@pytest.mark.full
@pytest.mark.parametrize(
    ("target", "mode"), [("generic", "bmc"), ("generic", "cover"), ("ice40", "bmc")]
)
def test_the_rtl_computes_the_unbounded_values(target, mode):
    check_compact_datapath(build("fft", 2, target), compact.fft_recipe(), mode)


def miscount(monkeypatch, module, which, error):
    right = module.Counter

    def wrong(m, name, count, step):
        return right(m, name, count + error * (name == which), step)

    monkeypatch.setattr(module, "Counter", wrong)


def misdelay(monkeypatch, module, which, change):
    class Wrong(Pipeline):
        def delay(self, name, value, cycles=1, **options):
            value, cycles = change(value, cycles) if name == which else (value, cycles)
            return super().delay(name, value, cycles, **options)

    monkeypatch.setattr(module, "Pipeline", Wrong)


FAULTS = {
    "sums read before they are whole": (miscount, compact_sums, "written", -1),
    "frame written while it is read": (misdelay, compact_fold, "write", lambda v, c: (v, c + 1)),
    "last a sample late": (miscount, compact_combine, "position", 1),
    "output changes in a stall": (misdelay, compact_combine, "adding", lambda v, c: (v | 1, c)),
}


@pytest.mark.parametrize(
    ("fault", "mode"),
    [("sums read before they are whole", "prove"), *(full(fault, "bmc") for fault in FAULTS)],
)
def test_a_broken_core_fails_the_proof(monkeypatch, fault, mode):
    """In the mode ``bmc`` only a run from reset that breaks the contract itself can fail it."""
    spoil, *how = FAULTS[fault]
    spoil(monkeypatch, *how)
    with pytest.raises(ProofFailure, match="failed assertion"):
        check_compact(build("fft", 2), mode)


@pytest.mark.full
def test_sums_one_bit_short_fail_both_proofs(monkeypatch):
    right = compact.sum_format(small(2))
    short = Format(right.width - 1, right.fraction_bits)
    monkeypatch.setattr(compact, "sum_format", lambda config: short)
    with pytest.raises(ProofFailure, match="failed assertion"):
        check_compact_widths(small(2), compact.fft_recipe(), compact.fft_format(small(2)))
    with pytest.raises(ProofFailure, match="failed assertion"):
        check_compact_datapath(build("fft", 2), compact.fft_recipe())
