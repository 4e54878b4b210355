"""A board's decoder at a rate of the user's choice."""

from dataclasses import dataclass

from ..model.config import Config


@dataclass(frozen=True)
class DecoderAtRate:
    """The smallest decoder of ``config`` that takes at most ``cycles_per_sample``.

    The rate changes no bit, so the protocol does not carry it, and the host need not know it.
    """

    config: Config
    cycles_per_sample: int

    def __post_init__(self) -> None:
        # The catalog, which imports this module, is also read by commands that need no Amaranth.
        from ..hdl.options import Options

        checked = Options(cycles_per_sample=self.cycles_per_sample)
        checked.check_rate(self.config)
        object.__setattr__(self, "cycles_per_sample", checked.cycles_per_sample)

    def options(self) -> list[str]:
        """The shortest list of command-line options that gives this decoder."""
        return [*self.config.options(), "--cycles-per-sample", str(self.cycles_per_sample)]


def rate_of(design: object) -> int | None:
    """The ``cycles_per_sample`` of a board's design, if one was asked for."""
    return design.cycles_per_sample if isinstance(design, DecoderAtRate) else None
