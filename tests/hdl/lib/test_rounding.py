"""The rounding on its own, at ties and next to them."""

import pytest
from amaranth import Cat, Const

from eigenrac.hdl.lib.rounding import round_off
from eigenrac.model.config import ROUNDINGS
from eigenrac.sim.bench import BenchFailure
from eigenrac.sim.benches.lib import rounding as bench
from eigenrac.sim.benches.lib.datapath import check_circuits

FORMS = [{}, {"group": 4}, {"early": True}]


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_ties_and_their_neighbours_round_as_in_the_model(rounding):
    drops = (-2, 0, 1, 2, 3, 5, 17)
    circuits = [bench.rounding_circuit(drop, rounding, **form) for drop in drops for form in FORMS]
    check_circuits(circuits, compiled=False)


@pytest.mark.parametrize("bit", [0, 4, 16])
def test_a_tie_test_that_ignores_one_bit_is_caught(monkeypatch, bit):
    def blind(p, name, value, *rest, **options):
        value = value.map(lambda v: Cat(v[:bit], Const(0, 1), v[bit + 1 :]).as_signed())
        return round_off(p, name, value, *rest, **options)

    monkeypatch.setattr(bench, "round_off", blind)
    with pytest.raises(BenchFailure, match=r"dropping 17 bits.*sample \d+"):
        check_circuits([bench.rounding_circuit(17, "even")], compiled=False)
