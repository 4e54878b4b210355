"""The last rounding of a core's output. Mirrors :mod:`eigenrac.model.output`."""

from collections.abc import Sequence

from amaranth import Cat, Mux, Value

from ...model.output import Output
from .bits import resized
from .pipeline import Pipeline
from .rounding import round_off, rounding_offset
from .timed import Lane, Timed

_LUT_INPUTS = 4


def _saturated(p: Pipeline, name: str, x: Timed, width: int) -> tuple[Timed, Timed]:
    """Saturate ``x`` to ``width`` bits. Also return a flag, a cycle sooner, if it was too large."""

    def limit(code: Value, over: Value) -> Value:
        return Mux(over, Cat((~code[-1]).replicate(width - 1), code[-1]), code[:width])

    beyond = p.step(
        f"{name}_beyond", lambda code: (code ^ code[-1].as_signed())[width - 1 :].any(), x
    )
    return p.step(f"{name}_limited", limit, x, beyond), beyond


def narrowed(p: Pipeline, output: Output, lanes: Sequence[Sequence[Timed]]) -> tuple[Timed, Value]:
    """Round the fields of all ``lanes`` to the output's format, and pack them side by side.

    Also return the flag ``saturated``, which comes in the same cycle as the fields. The flag has no
    bits if nothing can saturate.
    """
    width, offset = output.format.width, rounding_offset(output.drop, output.rounding)
    fields, flags = [], []
    for number, lane in enumerate(lanes):
        q, beyond = p.branch(f"output_{number}"), []
        for k, x in enumerate(lane):
            total = x.beside(x.value + offset)
            x = round_off(q, f"field_{k}", total, output.drop, output.rounding, group=_LUT_INPUTS)
            if output.saturates:
                x, over = _saturated(q, f"field_{k}", x, width)
                beyond.append(over)
            fields.append((q, x.beside(resized(x.value, width))))
        if beyond:
            flags.append(q.step("saturated", lambda *over: Cat(over).any(), *beyond))
    if len(flags) > 1:
        flags = [p.step("saturated", lambda *over: Cat(over).any(), *flags)]
    last = flags[0] if flags else fields[0][1].beside(Cat())
    return last.beside(Cat(q.at("field", x, last.time) for q, x in fields)), last.value


def output_word(
    p: Pipeline, lanes: Sequence[Lane], count: int, output: Output | None
) -> tuple[Timed, Value]:
    """Pack the parts of ``lanes`` side by side, and return them with the flag ``saturated``.

    Each sample has ``count`` fields. They are rounded once more if ``output`` is a narrower format.
    """
    fields = [p.timed(part, lane.time) for lane in lanes for part in lane.parts]
    if output is None or output.is_exact:
        return fields[0].beside(Cat(x.value for x in fields)), Cat()
    return narrowed(p, output, [fields[k : k + count] for k in range(0, len(fields), count)])
