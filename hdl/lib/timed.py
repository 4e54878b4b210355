"""Values that know when they are in a pipeline, so that nobody adds up latencies by hand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from amaranth import Cat, Value

if TYPE_CHECKING:
    from .pipeline import Pipeline


@dataclass(frozen=True)
class Timed:
    """``value`` is here at ``time``, and moves on an enable that is ``lag`` cycles late."""

    value: Value
    time: int
    lag: int

    def map(self, function: Callable[[Value], Value]) -> "Timed":
        """A function of the value, in the same cycle."""
        return replace(self, value=function(self.value))

    def beside(self, value: Value, cycles: int = 0) -> "Timed":
        """Label another ``value`` with this lag, and with this time plus ``cycles``."""
        return Timed(value, self.time + cycles, self.lag)


@dataclass(frozen=True)
class Lane:
    """Complex samples. A frame's first is here at ``time``, if the frame has no gaps.

    In a lane of real numbers, ``im`` has no bits.
    """

    re: Value
    im: Value
    time: int

    @classmethod
    def of(cls, re: Timed, im: Timed) -> "Lane":
        """The lane of two parts that are here together."""
        (time,) = {re.time, im.time}
        return cls(re.value, im.value, time)

    @classmethod
    def joining(cls, parts: Sequence[Value], time: int) -> "Lane":
        """The lane of a real and an imaginary part, or of a real part alone."""
        re, im = (*parts, Cat())[:2]
        return cls(re, im, time)

    @classmethod
    def unpack(cls, word: Value, time: int) -> "Lane":
        """The lane whose parts are the halves of ``word``."""
        half = len(word) // 2
        return cls(word[:half].as_signed(), word[half:].as_signed(), time)

    @property
    def parts(self) -> tuple[Value, ...]:
        """The real part, and the imaginary part if there is one."""
        return (self.re, self.im) if len(self.im) else (self.re,)

    def holding(self, word: Value, time: int) -> "Lane":
        """Cut ``word`` into a lane that has as many parts as this lane."""
        if len(self.im):
            return Lane.unpack(word, time)
        return Lane.joining([word.as_signed()], time)

    def pack(self) -> Value:
        """Both parts in one word."""
        return Cat(self.re, self.im)

    def at(self, p: "Pipeline", name: str, time: int) -> "Lane":
        """The same samples, delayed until ``time``."""
        return self.holding(p.delay(name, self.pack(), time - self.time), time)

    def swapped(self) -> "Lane":
        """The same samples, with their real and imaginary parts exchanged."""
        return Lane(self.im, self.re, self.time)
