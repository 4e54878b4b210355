"""The engines that a study's points name, and the cores that they sweep."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

from ..model.engine import Engine, FixedEngine, FloatEngine
from ..model.errors import InputError
from .sweep import (
    Axes,
    Point,
    Swept,
    check_full_widths,
    config_of,
    core_axes,
    count,
    flag,
    with_core,
)

ENGINES = ("float", "fixed", "rtl", "board")


@dataclass(frozen=True)
class Hardware:
    """The ``port`` of the board engine, and the ``lanes`` of the rtl one. Neither changes a bit."""

    port: str | None = None
    lanes: int = 1

    @classmethod
    def of(cls, engines: list[str], port: str | None, lanes: int, *, real: bool) -> Self:
        """Refuse an option that none of ``engines`` takes, and a board with no port."""
        if real and "board" in engines:
            raise InputError(
                "a board's decoder and its lab take complex samples: leave out `--real`, or use "
                "`--engine fixed` or rtl"
            )
        if ("board" in engines) != (port is not None):
            raise InputError(
                "`--engine board` needs the board's serial port: give `--port PORT`"
                if port is None
                else "`--port` is for a board: add `--engine board`"
            )
        lanes = count("lanes", lanes, range(1, 17))
        if lanes > 1 and "rtl" not in engines:
            raise InputError("`--lanes` is for the simulated hardware: add `--engine rtl`")
        return cls(port, lanes)

    def options(self) -> dict[str, Any]:
        """Those that a command must name."""
        return {"port": self.port, "lanes": self.lanes if self.lanes > 1 else None}

    def with_core(self, point: Point) -> Point:
        """``point`` with its architecture settled, if its engine can run such a core."""
        if point["engine"] == "rtl" and self.lanes > 1:
            from ..hdl.options import Options

            Options(lanes=self.lanes).check(config_of(point))
        return with_core(point)

    def open(self, point: Mapping[str, Any]) -> Engine:
        """The engine that ``point`` names, for its core."""
        if point["engine"] == "float":
            return FloatEngine(point["n"], point["users"])
        config = config_of(point)
        if point["engine"] == "rtl":
            from ..sim.engine import RtlEngine

            return RtlEngine(config, lanes=self.lanes)
        if point["engine"] == "board":
            from ..boards.host.client import BoardEngine

            assert self.port is not None
            return BoardEngine(self.port, **asdict(config))
        return FixedEngine(config)


def swept_cores(given: Mapping[str, Swept | None], default_n: int, hardware: Hardware) -> Axes:
    """The core options' values. One that is ``None`` has its default, or else the board's value."""
    chosen = {name: value for name, value in given.items() if value is not None}
    axes = core_axes(**{"n": default_n, **chosen})
    if hardware.port is None:
        return axes
    from ..boards.host.client import BoardEngine

    check_full_widths(axes, "a board's protocol")
    for name, values in axes.items():
        if len(values) > 1:
            raise InputError(f"a board holds one core, so `{flag(name)}` cannot be swept: give one")
    with BoardEngine(hardware.port, **{name: axes[name][0] for name in chosen}) as board:
        return core_axes(**asdict(board.config))
