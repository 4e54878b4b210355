"""A block's options, gathered in one value. None of them changes how a sample is rounded."""

from dataclasses import dataclass, fields

from ..model.config import NO_REAL_INVERSE, STREAMING_LENGTHS, Config, flag, one_of, whole_number
from ..model.errors import InputError
from ..model.targets import TARGETS

LANES = (1, 2, 4, 8, 16)
"""The samples that a transfer can carry. Of complex samples, it can carry 8."""

CYCLES_PER_SAMPLE = range(1, (1 << 17) + 1)

ORDERS = ("natural", "bit-reversed")


@dataclass(frozen=True)
class Options:
    """What a block is built for, beyond its configuration. The names are the constructors' own.

    ``chained`` names the flags that the input has for the sake of a block before it.
    ``always_ready`` is for a sink that never stalls. Such a block has no enable and no queue.
    """

    target: str = "generic"
    order: str = "natural"
    lanes: int = 1
    inverse: bool = False
    direction_port: bool = False
    chained: tuple[str, ...] = ()
    cycles_per_sample: int | None = None
    always_ready: bool = False

    def __post_init__(self) -> None:
        checked = {
            "target": one_of("--target", self.target, TARGETS),
            "order": one_of("--order", self.order, ORDERS),
            "lanes": int(one_of("--lanes", self.lanes, tuple(map(str, LANES)))),
            "inverse": bool(self.inverse),
            "direction_port": bool(self.direction_port),
        }
        if (cycles := self.cycles_per_sample) is not None:
            name = "cycles_per_sample"
            checked[name] = whole_number(flag(name), cycles, CYCLES_PER_SAMPLE)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.inverse and self.direction_port:
            raise InputError("`--direction-port` lets each frame choose: leave out `--inverse`")

    def words(self) -> list[str]:
        """The shortest list of command-line options that gives these."""
        words = []
        for field in fields(self):
            if (value := getattr(self, field.name)) != field.default:
                words += [flag(field.name), *[str(value)] * (value is not True)]
        return words

    def check(self, config: Config) -> None:
        """Refuse what the core of ``config`` cannot do."""
        if config.real:
            if self.inverse:
                raise InputError(NO_REAL_INVERSE)
            if self.direction_port:
                raise InputError(NO_REAL_INVERSE.replace("--inverse", "--direction-port"))
            if self.order != "natural":
                raise InputError(
                    f"the real FFT has natural order only, not {self.order}: "
                    "leave out `--real`, or `--order`"
                )
        if config.arch == "compact":
            if self.lanes > 1:
                raise InputError(
                    f"the compact core has one lane, not {self.lanes}: leave out `--lanes`"
                )
            if self.order != "natural":
                raise InputError(
                    f"the compact FFT has natural order only, not {self.order}: leave out `--order`"
                )
        elif self.lanes * config.parts > LANES[-1]:
            raise InputError(
                f"a transfer carries up to 8 complex samples, not {self.lanes}: use `--lanes 8`, "
                "or `--real`"
            )
        elif self.lanes > 1 and config.n < 4 * self.lanes:
            raise InputError(
                f"{self.lanes} lanes need N of {4 * self.lanes} or more, not {config.n}: "
                f"use `--lanes {config.n // 4}`"
            )

    def check_rate(self, config: Config) -> None:
        """Refuse a rate that the FFT or the decoder of ``config`` cannot be built for."""
        if (cycles := self.cycles_per_sample) is None:
            return
        if config.arch == "compact":
            other = ", or `--arch compact`" * (config.n in STREAMING_LENGTHS)
            raise InputError(
                f"the compact core has one rate: leave out `--cycles-per-sample`{other}"
            )
        if cycles > 1 and self.lanes > 1:
            raise InputError(
                f"a core of {cycles} cycles a sample has one lane, not {self.lanes}: "
                "leave out `--lanes`, or `--cycles-per-sample`"
            )
        if cycles > 1 and config.arch == "lean":
            raise InputError(
                f"a core of {cycles} cycles a sample has the streaming core's bits: "
                "leave out `--arch lean`, or `--cycles-per-sample`"
            )
