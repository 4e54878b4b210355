"""The ``eigenrac:`` SigMF extension: all that a receiver needs, and nothing of the tokens' draw."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.config import one_of, whole_number
from ...model.errors import InputError, as_written
from ...model.link import MODES, Link
from ...model.link.framed.capture import check_rate
from ...model.link.framed.layout import check_layout
from ...model.signatures import LENGTHS

FORMAT_VERSION = 2
"""The newest. A plain recording still says 1, since a reader of that version can receive it."""

EXTENSION = {"name": "eigenrac", "version": f"{FORMAT_VERSION}.0.0", "optional": True}

_PREFIX = "eigenrac:"
_LINK_FIELDS = ("n", "symbol_bits", "mode", "users", "energy", "bound")


@dataclass(frozen=True)
class Transmission:
    """What a recording says was sent.

    A plain one gives each message's length in bytes, the rms of the samples as they were written
    and, unless eigenrac 0.1 wrote it, each message's checksum. A framed one gives ``chip_rate``.
    """

    link: Link
    lengths: tuple[int, ...] = ()
    rms: float = 0.0
    checksums: tuple[str, ...] | None = None
    chip_rate: float | None = None

    @property
    def framed(self) -> bool:
        return self.chip_rate is not None


def to_metadata(sent: Transmission) -> dict[str, Any]:
    """The extension's fields of the ``global`` object."""
    link = sent.link
    named = isinstance(link.signatures, str)
    fields = {
        "format_version": FORMAT_VERSION if sent.framed else 1,
        **{name: getattr(link, name) for name in _LINK_FIELDS},
        "signatures": link.signatures if named else np.concatenate(link.bases).tolist(),
    }
    if sent.framed:
        fields |= {"waveform": "framed", "chip_rate": sent.chip_rate}
    else:
        fields |= {"lengths": list(sent.lengths), "rms": sent.rms}
    if sent.checksums is not None:
        fields["sha256"] = list(sent.checksums)
    return {_PREFIX + name: value for name, value in fields.items()}


def has_link(metadata: Mapping[str, Any] | None) -> bool:
    """Whether a ``global`` object has any field of the extension."""
    return any(key.startswith(_PREFIX) for key in metadata or ())


def from_metadata(name: object, metadata: Mapping[str, Any]) -> Transmission:
    """What the ``global`` object of the recording ``name`` says was sent."""
    if not has_link(metadata):
        raise InputError(
            f"{name} holds no link parameters: give `--link FILE`, with the .sigmf-meta that "
            "`eigenrac transmit` wrote, or `--framed` and the link's options if it was sent so"
        )
    version = metadata.get(_PREFIX + "format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(
            f"{name} has link format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}: upgrade eigenrac"
        )
    try:
        return _parse(metadata)
    except InputError as error:
        cause = as_written(error)[:300]
    raise InputError(
        f"the link parameters in {name} are damaged ({cause}): give `--link FILE`, with the "
        ".sigmf-meta that `eigenrac transmit` wrote"
    )


def _parse(metadata: Mapping[str, Any]) -> Transmission:
    def whole(value: Any) -> Any:
        # Some tools write every JSON number back with a decimal point.
        return int(value) if isinstance(value, float) and value.is_integer() else value

    def field(key: str) -> Any:
        if _PREFIX + key not in metadata:
            raise InputError(f"{_PREFIX}{key} is missing")
        return whole(metadata[_PREFIX + key])

    whole_number(_PREFIX + "format_version", field("format_version"), range(1, FORMAT_VERSION + 1))
    if not isinstance(signatures := field("signatures"), str):
        try:
            signatures = np.array(signatures, dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{_PREFIX}signatures must be a family, or rows of numbers") from None
    options = {key: field(key) for key in _LINK_FIELDS}
    if _PREFIX + "waveform" in metadata:
        one_of(_PREFIX + "waveform", field("waveform"), ("framed",))
        chip_rate = check_rate(_PREFIX + "chip_rate", field("chip_rate"))
        mode = one_of("--mode", options["mode"], MODES)
        check_layout(whole_number("--n", options["n"], LENGTHS), mode)
        return Transmission(Link(**options, signatures=signatures), chip_rate=chip_rate)

    lengths, rms, checksums = field("lengths"), field("rms"), metadata.get(_PREFIX + "sha256")
    if not isinstance(lengths, list) or not lengths:
        raise InputError(f"{_PREFIX}lengths must list each message's bytes")
    if not isinstance(rms, int | float) or not 0 <= rms < 1e60:
        raise InputError(f"{_PREFIX}rms must be a number from 0 up")
    if checksums is not None and not (
        isinstance(checksums, list)
        and len(checksums) == len(lengths)
        and all(isinstance(one, str) and re.fullmatch("[0-9a-fA-F]{64}", one) for one in checksums)
    ):
        raise InputError(f"{_PREFIX}sha256 must list 64 hexadecimal digits for each message")
    link = Link(**options, senders=len(lengths), signatures=signatures)
    sizes = (whole_number(_PREFIX + "lengths", whole(size), range(1 << 56)) for size in lengths)
    return Transmission(link, tuple(sizes), float(rms), tuple(checksums) if checksums else None)
