# amaranth: UnusedElaboratable=no
"""Faulty cores fail the self-test."""

import numpy as np
import pytest
from amaranth import Module, Signal

from eigenrac.boards.gateware.accelerator import Accelerator
from eigenrac.hdl.block import Block
from eigenrac.hdl.core import decoder
from eigenrac.hdl.export.verilog import primitive_models, to_verilog
from eigenrac.hdl.options import Options
from eigenrac.model.config import Config
from eigenrac.sim.virtual_board import SimulatedLine, VirtualBoard


class Broken(Block):
    """A decoder in which, once it has started, ``fault(outer, inner)`` overrides a connection."""

    def __init__(self, config, fault):
        self.inner, self.fault = decoder(config, Options()), fault
        super().__init__(
            self.inner.input_fields,
            self.inner.output_fields,
            latency=self.inner.latency,
            cycles_per_frame=self.inner.cycles_per_frame,
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules.inner = inner = self.inner
        for source, sink in ((self.i, inner.i), (inner.o, self.o)):
            m.d.comb += [sink.payload.eq(source.payload), sink.valid.eq(source.valid)]
            m.d.comb += source.ready.eq(sink.ready)
        started = Signal()
        m.d.sync += started.eq(started | self.i.valid)
        with m.If(started):
            m.d.comb += self.fault(self, inner)
        return m


FAULTS = {
    "top bit stuck": lambda outer, inner: outer.o.payload.x2_im[-1].eq(0),
    "hangs": lambda outer, inner: outer.o.valid.eq(0),
    "input bit stuck": lambda outer, inner: inner.i.payload.im[0].eq(1),
    "no last flag": lambda outer, inner: outer.o.payload.last.eq(0),
    # These are right at full rate.
    "ignores stalls": lambda outer, inner: inner.o.ready.eq(1),
    "ignores pauses": lambda outer, inner: inner.i.valid.eq(1),
}
QUICK = ("hangs", "ignores stalls")
LONG = [pytest.mark.full]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "arch"),
    [
        *(pytest.param(f, "streaming", marks=LONG * (f not in QUICK)) for f in FAULTS),
        pytest.param("ignores stalls", "compact", marks=LONG),
    ],
)
def test_a_broken_core_fails_and_the_message_says_what_to_try(eigenrac, fault, arch):
    config = Config(4, users="12", bits=6, arch=arch)
    design = Accelerator(config, "generic", 6, core=Broken(config, FAULTS[fault]))
    steps = "--target generic", "--clock-mhz", "clock was too fast", "primitive is at fault"
    np.save("in.npy", np.ones(4))
    with VirtualBoard(SimulatedLine.of(design)) as board:
        assert board.line.verdict is False
        ran = eigenrac("selftest", "--port", board.port)
        assert ran.refused(*steps, status=1) and "passed" not in ran.out
        ran = eigenrac("decode", "in.npy", "--engine", "board", "--port", board.port)
        assert ran.refused("failed its self-test", status=1)


@pytest.mark.full
def test_a_multiplier_that_lacks_its_output_register_fails():
    design = Accelerator(Config(16, users="12", bits=6), "ecp5", 6)
    verilog = to_verilog(design)
    models = primitive_models(verilog)
    faulty = models.replace("HOLDS ? held : product", "product")
    assert faulty != models
    with VirtualBoard(SimulatedLine(verilog + faulty, 6, design.patience)) as board:
        assert board.line.verdict is False
