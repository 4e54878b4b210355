# amaranth: UnusedElaboratable=no
"""What every core looks like from outside.

The handshake, on both streams:

1. A transfer happens on a clock edge where ``valid`` and ``ready`` are both high.
2. ``valid`` does not wait for ``ready``.
3. Once ``valid`` is high, it and the payload hold until the transfer.
4. No output depends combinationally on an input.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..model.codes import Field, Format
from ..model.config import Config
from ..model.errors import InputError
from ..model.output import output_of
from .options import Options

if TYPE_CHECKING:
    # Generic in Amaranth's type stubs, but not at run time.
    Component = wiring.Component[Any]
else:
    Component = wiring.Component


def complex_fields(fmt: Format, *names: str) -> tuple[Field, ...]:
    """``re`` and ``im``, or ``<name>_re`` and ``<name>_im`` for each of ``names``."""
    prefixes = [f"{name}_" for name in names] or [""]
    return tuple(fmt.named(prefix + part) for prefix in prefixes for part in ("re", "im"))


def sample_fields(config: Config) -> tuple[Field, ...]:
    """A core's input: ``re``, and ``im`` unless the core is real."""
    return complex_fields(Format(config.bits))[: config.parts]


def user_fields(fmt: Format, user_ids: Sequence[int], *, real: bool = False) -> tuple[Field, ...]:
    """A decoder's output: ``x1_re``, ``x1_im`` and so on or, if it is ``real``, ``x1``, ``x2``."""
    names = [f"x{user}" for user in user_ids]
    if real:
        return tuple(fmt.named(name) for name in names)
    return complex_fields(fmt, *names)


def output_fields(config: Config, block: str) -> tuple[Field, ...]:
    """The output of the ``fft`` or the ``decoder``."""
    fmt = output_of(config, block).format
    if block == "fft":
        return complex_fields(fmt)
    return user_fields(fmt, config.user_ids, real=config.real)


def payload(fields: Sequence[Field], *flags: str, lanes: int = 1) -> data.StructLayout:
    """``fields`` from bit 0 upwards with no gaps, then one bit for each of ``flags``.

    With several lanes the fields repeat, as the elements of an array named ``lanes``.
    """
    members: dict[str, Any] = {field.name: field.shape for field in fields}
    if lanes > 1:
        members = {"lanes": data.ArrayLayout(data.StructLayout(members), lanes)}
    return data.StructLayout(members | dict.fromkeys(flags, 1))


class Block(Component):
    """A core with an input stream ``i`` and an output stream ``o``.

    ``i.payload`` has the ``input_fields`` and ``last``. An input frame ends at its full length or
    at ``last``, whichever comes first, and a short one is padded with zeros. ``o.payload`` has the
    ``output_fields``, ``last`` on the end of each frame, and ``padded`` on all that comes from a
    short frame. ``controls`` are further inputs, held steady while frames pass.

    A transfer carries ``lanes`` consecutive samples. With more than one, the fields of each are
    in ``payload.lanes[k]``. A transfer out carries ``output_lanes``, which is the same number but
    in a real FFT.

    With a ``direction_port``, ``i.payload.inverse`` on a frame's first transfer asks for the
    inverse transform. A ``chained`` block has ``i.payload.padded`` and passes it on, so that
    ``wiring.connect`` can join another block's ``o`` to its ``i``.

    A core whose output can saturate has ``o.payload.saturated`` too, on each transfer in which a
    field did. A block that follows it needs that flag on its input, and ignores it. To get it,
    give the block before as ``chained``. With ``chained=True``, the block before is taken to be
    the FFT of the same configuration. ``input_flags`` and ``output_flags`` name the flags of each
    payload, in the order of their bits.

    ``latency`` counts the cycles from a frame's first transfer in to its first transfer out, when
    the core is empty and neither side pauses. ``cycles_per_frame`` is the sustained rate.
    """

    i: Any
    o: Any

    def __init__(
        self,
        input_fields: Sequence[Field],
        output_fields: Sequence[Field],
        *,
        latency: int,
        cycles_per_frame: int,
        controls: Sequence[Field] = (),
        lanes: int = 1,
        direction_port: bool = False,
        chained: bool = False,
    ) -> None:
        options = Options(
            lanes=lanes, direction_port=direction_port, chained=chained_flags(chained)
        )
        self._declare(input_fields, output_fields, options, controls)
        self.latency, self.cycles_per_frame = latency, cycles_per_frame

    @classmethod
    def _of(cls, *arguments: Any) -> Self:
        """Build the block from an ``Options``. The ``arguments`` go to its ``_build`` method."""
        block: Any = cls.__new__(cls)
        block._build(*arguments)
        return block  # type: ignore[no-any-return]

    def _declare(
        self,
        inputs: Sequence[Field],
        outputs: Sequence[Field],
        options: Options,
        controls: Sequence[Field] = (),
        saturates: bool = False,
        output_lanes: int | None = None,
    ) -> None:
        """Make the ports."""
        self.lanes, self.output_lanes = options.lanes, output_lanes or options.lanes
        self.direction_port = options.direction_port
        self.input_flags = ("last", *options.chained, *["inverse"] * options.direction_port)
        self.output_flags = ("last", "padded", *["saturated"] * saturates)
        self.input_fields, self.output_fields = tuple(inputs), tuple(outputs)
        self.controls = tuple(controls)
        taken = payload(inputs, *self.input_flags, lanes=self.lanes)
        given = payload(outputs, *self.output_flags, lanes=self.output_lanes)
        super().__init__(
            {
                "i": In(stream.Signature(taken)),
                "o": Out(stream.Signature(given, always_ready=options.always_ready)),
            }
            | {control.name: In(control.shape) for control in controls}
        )

    def samples(self, port: Any) -> list[Any]:
        """For the stream ``i`` or ``o``: a view of each lane, indexed by its fields' names."""
        has_lanes = "lanes" in port.payload.shape().members
        return list(port.payload.lanes) if has_lanes else [port.payload]


def chained_flags(chained: Block | bool, config: Config | None = None) -> tuple[str, ...]:
    """The flags other than ``last`` that the previous block gives. See :class:`Block`."""
    if isinstance(chained, Block):
        return chained.output_flags[1:]
    if not chained:
        return ()
    try:
        saturates = config is not None and output_of(config, "fft").saturates
    except InputError:
        # A width that only the decoder has.
        saturates = False
    return ("padded", *["saturated"] * saturates)
