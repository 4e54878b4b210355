"""An export's ``manifest.json``: what it holds, and how it is read."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from ...model.codes import Field
from ...model.config import Config, at_full_width, flag, one_of, whole_number
from ...model.errors import InputError, as_written
from ...model.link import Link
from .layout import Tdata, TdataField

VERSION = 3
"""A manifest has the lowest version whose readers would not misread it.

Version 2 is for lanes, an inverse, or noise. Version 3 is for a rounded output, N above 4096, or a
real core.
"""

_LINK_BLOCKS = ("receiver", "transmitter")
_DIRECTIONS = ("inverse", "direction_port")
_LONGEST_IN_2 = 4096
_MOST_BYTES = 1 << 20
_TDATA_BITS = range(8, 4097, 8)


@dataclass(frozen=True)
class Manifest:
    """What a program needs to know of an export. ``entries`` has the whole of the file.

    The noise generator has no ``config``. ``lanes`` counts the samples of a transfer in.
    """

    path: Path
    top: str
    block: str
    config: Config | None
    order: str
    lanes: int
    inverse: bool
    direction_port: bool
    latency: int
    cycles_per_frame: int
    input: Tdata
    output: Tdata
    entries: dict[str, Any]

    @property
    def output_lanes(self) -> int:
        """The samples of a transfer out. Only a real FFT has fewer of them than ``lanes``."""
        return self.output.lanes

    @property
    def is_iterative(self) -> bool:
        """Whether the core takes one frame at a time, and no input until that frame has left."""
        return "form" in self.entries

    def holds_half(self, tdata: Tdata) -> bool:
        """Whether a side is a real FFT's output: N/2 bins, with bin N/2 in bin 0's ``im``."""
        is_real = self.config is not None and self.config.real
        return is_real and (self.block, tdata.side) == ("fft", "output")

    def transfers(self, tdata: Tdata) -> int:
        """The transfers in a whole frame on one side."""
        return self.frame_length(tdata) // tdata.lanes

    def frame_length(self, tdata: Tdata) -> int:
        """The samples, the bins or the rows of symbols in a whole frame on one side."""
        if (self.block, tdata.side) in (("transmitter", "input"), ("receiver", "output")):
            return int(self.entries["link"]["slots"])
        if self.config is None:
            return 1
        return self.config.bins if self.holds_half(tdata) else self.config.n

    def named_link(self) -> Link | None:
        """The link of a receiver or a transmitter, unless its signatures are the user's own."""
        entry = self.entries.get("link")
        if self.config is None or not isinstance(entry, dict) or entry.get("signatures") == "own":
            return None
        given = {name: entry.get(name) for name in ("symbol_bits", "mode", "senders", "signatures")}
        return Link(self.config.n, users=self.config.users, **given)  # type: ignore[arg-type]


def describe_core(config: Config, *, inverse: bool) -> dict[str, Any]:
    """The entries of a configuration. ``options`` give the same bits in ``decode`` or ``fft``."""
    options = config.options() + ["--inverse"] * inverse
    return {"n": config.n, "bits": config.bits, "options": options}


def describe_link(link: Link) -> dict[str, Any]:
    """The entry ``link``."""
    return {
        "mode": link.mode,
        "symbol_bits": link.symbol_bits,
        "senders": link.senders,
        "slots": link.slots,
        "signatures": link.signatures if isinstance(link.signatures, str) else "own",
    }


def _entry(field: Field) -> dict[str, Any]:
    """A field, which is signed unless it says otherwise."""
    return {key: value for key, value in asdict(field).items() if (key, value) != ("signed", True)}


def _placed(tdata: Tdata) -> list[dict[str, Any]]:
    return [{"name": field.name, "offset": field.offset} | _entry(field) for field in tdata.fields]


def manifest_entries(
    facts: dict[str, Any], input: Tdata, output: Tdata, controls: Sequence[Field]
) -> dict[str, Any]:
    """A whole manifest, from the ``facts`` about a block, its two sides, and its other inputs."""
    version = 1
    if input.lanes > 1 or facts["block"] == "noise" or any(map(facts.get, _DIRECTIONS)):
        version = 2
    if facts["options"]:
        config = _config(facts["options"])
        if config.real or config != at_full_width(config) or config.n > _LONGEST_IN_2:
            version = 3
    return {
        "format_version": version,
        **facts,
        "lanes": input.lanes,
        "output_lanes": output.lanes,
        "input": _placed(input),
        "output": _placed(output),
        "input_tdata_width": input.width,
        "output_tdata_width": output.width,
        "controls": [_entry(control) for control in controls],
    }


def _config(words: list[str]) -> Config:
    """The inverse of :meth:`Config.options`."""
    options: dict[str, Any] = {"real": "--real" in words}
    words = [word for word in words if word not in ("--inverse", "--real")]
    given = dict(zip(words[::2], words[1::2], strict=True))
    for field in fields(Config):
        if (value := given.pop(flag(field.name), None)) is not None:
            options[field.name] = value if field.type is str else int(value)
    if given:
        raise ValueError(f"unknown option {next(iter(given))!r}")
    return Config(**options)


def _tdata(entries: dict[str, Any], side: str, lanes: int) -> Tdata:
    width = whole_number(f"{side}_tdata_width", entries[f"{side}_tdata_width"], _TDATA_BITS)
    found = tuple(
        TdataField(
            str(entry["name"]),
            whole_number("width", entry["width"], range(1, 65)),
            whole_number("fraction_bits", entry["fraction_bits"], range(-64, 65)),
            bool(entry.get("signed", True)),
            offset=whole_number("offset", entry["offset"], range(0, width, 8)),
        )
        for entry in entries[side]
    )
    tdata = Tdata(side, found, width, lanes)
    if width % (8 * lanes) or tdata.used_bits > width:
        raise ValueError(f"the {side} fields do not fit in {width} bits")
    return tdata


def _manifest(path: Path, entries: dict[str, Any]) -> Manifest:
    lanes = whole_number("lanes", entries.get("lanes", 1), range(1, 17))
    config = None if entries["block"] == "noise" else _config(entries["options"])
    if config and (config.n, config.bits) != (entries["n"], entries["bits"]):
        raise ValueError("n, bits and options disagree")
    n, reversed_bits = config.n if config else 1, entries["order"] == "bit-reversed"
    slots = (
        whole_number("slots", entries["link"]["slots"], range(1, n + 1))
        if entries["block"] in _LINK_BLOCKS
        else n
    )
    if n % lanes or slots % lanes or (reversed_bits and (n & (n - 1) or slots != n)):
        raise ValueError("n, lanes and order disagree")
    is_real_fft = config is not None and config.real and entries["block"] == "fft"
    output_lanes = max(lanes // 2, 1) if is_real_fft else lanes
    if entries.get("output_lanes", lanes) != output_lanes or (is_real_fft and reversed_bits):
        raise ValueError("lanes, output_lanes, order and options disagree")
    return Manifest(
        path,
        top=str(entries["top"]),
        block=one_of("block", entries["block"], ("fft", "decoder", *_LINK_BLOCKS, "noise")),
        config=config,
        order=one_of("order", entries["order"], ("natural", "bit-reversed")),
        lanes=lanes,
        inverse=bool(entries.get("inverse")),
        direction_port=bool(entries.get("direction_port")),
        latency=whole_number("latency", entries["latency"], range(1 << 62)),
        cycles_per_frame=whole_number("the rate", entries["cycles_per_frame"], range(1 << 62)),
        input=_tdata(entries, "input", lanes),
        output=_tdata(entries, "output", output_lanes),
        entries=entries,
    )


def read_manifest(path: Path | str) -> Manifest:
    """The manifest at ``path``, which may also be the export's folder."""
    path = Path(path) / "manifest.json" if Path(path).is_dir() else Path(path)
    try:
        with path.open("rb") as file:
            entries = json.loads(file.read(_MOST_BYTES))
        version = whole_number("format_version", entries["format_version"], range(1, 1 << 31))
        if version <= VERSION:
            return _manifest(path, entries)
    except OSError as error:
        raise InputError(
            f"cannot read {path} ({error.strerror}): give `--manifest` an export's manifest.json"
        ) from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else as_written(error)[:100]
        raise InputError(
            f"{path} is damaged, or is no export's manifest ({cause}): "
            "give `--manifest` the manifest.json that `eigenrac export` wrote"
        ) from None
    raise InputError(
        f"{path} is a manifest of version {version}, and this release reads up to {VERSION}: "
        "upgrade eigenrac"
    )
