# amaranth: UnusedElaboratable=no
"""The compact cores, for any N from 2 to 256. They mirror :mod:`eigenrac.model.compact.core`.

A frame goes through three steps, one after another: it is stored, its cosine and sine sums are
accumulated, and its outputs are added up. The next frame waits until the last output is taken.
"""

from dataclasses import replace
from typing import Any

from amaranth import Module, Mux
from amaranth.lib import wiring

from ...model.codes import Field, Format
from ...model.compact import core as compact
from ...model.config import COMPACT_LENGTHS, Config
from ...model.errors import InputError
from ...model.output import Output, output_of
from ...model.targets import find_target
from ..block import Block, complex_fields, user_fields
from ..options import Options
from .combiner import SerialCombiner
from .correlator import Correlator
from .folder import Folder
from .narrower import Narrower


class _Compact(Block):
    def _assemble(
        self,
        config: Config,
        options: Options,
        recipe: compact.Recipe,
        fields: tuple[Field, ...],
        output: Output,
    ) -> None:
        """``fields`` are in the core's own format, and leave in that of ``output``."""
        self.config, self._inverse = config, options.inverse
        self._folder = Folder(config, options)
        self._correlator = Correlator(config, find_target(options.target), self._folder.latency)
        self._combiner = SerialCombiner(config, recipe, fields, self._folder.latency)
        summed = config.n + self._correlator.cycles
        self.latency = summed + self._combiner.latency
        self.cycles_per_frame = summed + config.n * self._combiner.cycles_per_sample + 2
        self._narrower = None if output.is_exact else Narrower(fields, output, options.target)
        if self._narrower is not None:
            fields = self._narrower.output_fields
            self.latency += self._narrower.latency
        inputs = complex_fields(Format(config.bits))
        self._declare(inputs, fields, options, saturates=output.saturates)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts: tuple[Any, Any, Any] = self._folder, self._correlator, self._combiner
        m.submodules.folder, m.submodules.correlator, m.submodules.combiner = parts
        folder, correlator, combiner = parts
        wiring.connect(m, wiring.flipped(self.i), folder.i)
        if self._narrower is not None:
            m.submodules.narrower = self._narrower
            wiring.connect(m, combiner.o, self._narrower.i)
        wiring.connect(m, (self._narrower or combiner).o, wiring.flipped(self.o))
        m.d.comb += [
            correlator.start.eq(folder.loaded),
            combiner.start.eq(correlator.done),
            folder.release.eq(combiner.done),
            folder.address.eq(Mux(correlator.running, correlator.fold_address, combiner.address)),
            folder.once.eq(correlator.running & correlator.once),
            correlator.folded.eq(folder.value),
            correlator.address.eq(combiner.address),
            combiner.folded.eq(folder.value),
            combiner.summed.eq(correlator.value),
            combiner.padded.eq(folder.padded),
            combiner.inverse.eq(folder.inverse if self.direction_port else self._inverse),
        ]
        return m


def _check(config: Config, options: Options, streaming: str) -> None:
    if config.arch != "compact":
        instead = ", or give arch='compact'" if config.n in COMPACT_LENGTHS else ""
        raise InputError(
            f"this configuration is for the {config.arch} core: use {streaming}{instead}"
        )
    options.check(config)
    options.check_rate(config)


class CompactFFT(_Compact):
    """The unitary DFT of any length, in natural order, in about ``N**2`` cycles a frame.

    It has one multiplier. For the target ``ice40`` it has none, and takes about
    ``twiddle_bits / 2`` times as long. Mirrors :func:`eigenrac.model.compact.core.fft`.

    It gives the ``inverse`` transform always or, with a ``direction_port``, for each frame whose
    first transfer has ``i.payload.inverse`` high.
    """

    def __init__(
        self,
        config: Config,
        target: str = "generic",
        *,
        inverse: bool = False,
        direction_port: bool = False,
    ) -> None:
        self._build(config, Options(target, inverse=inverse, direction_port=direction_port))

    def _build(self, config: Config, options: Options) -> None:
        _check(config, options, "FFT")
        output = output_of(config, "fft")
        self._assemble(config, options, compact.fft_recipe(), complex_fields(output.own), output)


class CompactDecoder(_Compact):
    """The decoder of Table III for any length, in about ``N**2`` cycles a frame.

    It has one multiplier. For the target ``ice40`` it has none, and takes about
    ``twiddle_bits / 2`` times as long. Mirrors :func:`eigenrac.model.compact.core.decode`.

    A ``narrow`` one saves its output register: each transfer is one field, named ``code``.
    """

    def __init__(self, config: Config, target: str = "generic", *, narrow: bool = False) -> None:
        self._build(config, Options(target), narrow)

    def _build(self, config: Config, options: Options, narrow: bool = False) -> None:
        _check(config, options, "Decoder")
        output = output_of(config, "decoder")
        fields = user_fields(output.own, config.user_ids)
        if narrow:
            fields = (replace(fields[0], name="code"),)
        self._assemble(config, options, compact.decoder_recipe(config.users), fields, output)
