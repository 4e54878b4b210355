"""All of a lab's design but its clock and its pins: experiment, host link and self-test."""

from dataclasses import asdict
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib.wiring import In, Out, connect

from ...hdl.block import Component
from ...hdl.lab.experiment import Experiment, differs
from ...hdl.lib.pipeline import Pipeline
from ...hdl.link.matrix import burst
from ...model.lab import Lab
from ...model.lab.experiment import point_counts
from ...model.lab.lab import POINT_BITS
from ...model.targets import find_target
from ..lab import LabStatus, self_test_checksum, self_test_point
from ..protocol import pack
from .replies import Replier, Serializer
from .requests import RequestParser
from .uart import ByteBuffer, UartReceiver, check_cycles_per_bit, serial_crc

_RESTART_CYCLES = 28
"""From a request for a new point, until nothing of the one before is left on the outputs."""
_TEST_COUNT_BITS = 12


class LabAccelerator(Component):
    """``lab`` behind a UART of ``cycles_per_bit``. Its ports are those of an ``Accelerator``.

    A request names a point, and its reply has that point's counts so far. The lab starts afresh
    only if it holds another point, so a request can be repeated at any time. ``busy`` is high
    while a point runs. No request keeps the line silent for more than ``patience`` cycles.
    """

    def __init__(self, lab: Lab, target: str, cycles_per_bit: int) -> None:
        check_cycles_per_bit(cycles_per_bit)
        self.lab, self.cycles_per_bit, self._target = lab, cycles_per_bit, target
        self.status = LabStatus(lab, 512)
        self.patience = (self_test_point(lab).last_round + 4) * lab.round_cycles
        outputs = dict.fromkeys(("tx", "passed", "failed", "busy"), Out(1))
        super().__init__({"rx": In(1)} | outputs)

    def _point(self, p: Pipeline, parser: Any, experiment: Any) -> None:
        """Hold the point, which changes only once a whole request has passed its check."""
        m, width = p.m, sum(POINT_BITS.values())
        asked, held = (Signal(width, name=name, reset_less=True) for name in ("asked", "held"))
        with m.If(parser.shift):
            m.d.sync += asked.eq(Cat(asked[1:], parser.bit))
        is_new = parser.is_decode & differs(p, "is_new", asked, held)
        load = p.delay("load", parser.accepted & (parser.is_self_test | is_new), reset=True)
        with m.If(load):
            m.d.sync += held.eq(asked)
            with m.If(parser.is_self_test):
                m.d.sync += held.eq(pack(POINT_BITS, asdict(self_test_point(self.lab))))
        m.d.comb += [experiment.point.eq(held), experiment.start.eq(load)]

    def _self_test(self: Any, p: Pipeline, start: Value, experiment: Any) -> tuple[Value, Value]:
        """Judge the point that has just begun. Returns its checksum, and a pulse at its end."""
        m, counts, testing = p.m, experiment.counts, Signal(name="testing")
        step = p.delay("step", testing & experiment.decoding, reset=True)
        checksum = serial_crc(
            m, "crc", clear=start, step=step, bit=p.delay("bit", experiment.parity)
        )
        # The checksum covers all up to the decoders' outputs, and the counts cover the rest.
        model = point_counts(self.lab, self_test_point(self.lab))
        pairs = [(counts.rounds, model.cycles // self.lab.round_cycles - 1)]
        for kind in ("errors", "wrong_senders")[: 1 + (self.lab.mode == "token")]:
            found = [counts[f"{kind}{space}"] for space in self.lab.link.spaces]
            pairs += zip(found, getattr(model, kind), strict=True)
        got = Cat(checksum, *(count[:_TEST_COUNT_BITS] for count, _ in pairs))
        low_bits = (Const(count % 2**_TEST_COUNT_BITS, _TEST_COUNT_BITS) for _, count in pairs)
        wrong = differs(p, "wrong", got, Cat(Const(self_test_checksum(self.lab), 32), *low_bits))

        ends = testing & counts.done
        m.d.sync += testing.eq(start | (testing & ~ends))
        with m.If(start | ends):
            m.d.sync += [self.passed.eq(ends & ~wrong), self.failed.eq(ends & wrong)]
        return checksum, ends

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p = Pipeline.free_running(m, self._target)
        experiment: Any = Experiment(self.lab, self._target)
        width = len(experiment.counts.as_value())
        parts: tuple[Any, ...] = (
            UartReceiver(self.cycles_per_bit),
            ByteBuffer(self.status.buffer_bytes, self._target),
            RequestParser(1, sum(POINT_BITS.values())),
            Serializer(width, staged=find_target(self._target).fast_logic),
            Replier(self.status, width, self.cycles_per_bit),
        )
        uart, buffer, parser, serializer, replier = parts
        m.submodules.uart, m.submodules.buffer, m.submodules.parser = uart, buffer, parser
        m.submodules.experiment, m.submodules.serializer = experiment, serializer
        m.submodules.replier = replier

        connect(m, uart.o, buffer.i)
        connect(m, buffer.o, parser.i)
        self._point(p.part("point"), parser, experiment)
        _, wait = burst(p, "wait", parser.accepted, _RESTART_CYCLES)
        begun = wait.last
        test = p.delay("test", begun & parser.is_self_test, reset=True)
        checksum, tested = self._self_test(p.part("self_test"), test, experiment)
        m.d.sync += replier.start.eq((begun & ~parser.is_self_test) | tested)
        m.d.comb += [
            uart.rx.eq(self.rx),
            parser.ready.eq(1),
            serializer.i.valid.eq(experiment.settled),
            serializer.i.payload.eq(Cat(experiment.counts, 1)),
            *replier.serving(parser, serializer),
            replier.passed.eq(self.passed),
            replier.checksum.eq(checksum),
            self.tx.eq(replier.tx),
            self.busy.eq(~experiment.counts.done),
        ]
        return m
