"""Which columns of a capture hold an export's ``tdata`` and its flags, and which side they are."""

import re
from itertools import chain, islice

from ...model.errors import InputError
from ..storage import warn
from ..words import Words, chosen_columns, split_prefix
from .layout import HEADER_VERSION, Tdata
from .manifest import Manifest

FLAGS = ("valid", "ready", "last", "user")

_HEADER = re.compile(r"// eigenrac-tdata (\d{1,9}) side=(input|output) width=(\d{1,9})")
_SIDE_WORDS = {"input": r"s\d*|in|input|sink", "output": r"m\d*|out|output|source"}


def _role(name: str) -> tuple[str, list[str]]:
    """A column's role and its name's other words: ``s_axis_tlast`` gives last, and [s, axis]."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", re.sub(r"\[[\d:. ]*\]\s*$", "", name)).lower()
    *path, leaf = (re.findall(r"[a-z0-9]+", part) for part in re.split(r"[/|]", name))
    roles = [word.removeprefix("t") for word in leaf if word.removeprefix("t") in ("data", *FLAGS)]
    rest = [word for word in leaf if word.removeprefix("t") not in ("payload", *roles)]
    return roles[-1] if roles else "", [*chain(*path), *rest]


def _split(given: str | None) -> tuple[str, dict[str, str]]:
    """``probe0,valid=probe1`` as the columns listed, and the column assigned to each flag."""
    plain, assigned = [], {}
    for item in (given or "").split(","):
        flag, _, column = item.strip().partition("=")
        if column and flag.removeprefix("t") in FLAGS:
            assigned[flag.removeprefix("t")] = column
        elif flag:
            plain.append(item)
    return ",".join(plain), assigned


def _named_side(name: str) -> str | None:
    """The side that a name suggests. In a path, the last word such as ``in`` or ``m0`` decides."""
    for word in reversed(_role(name)[1]):
        for side, pattern in _SIDE_WORDS.items():
            if re.fullmatch(pattern, word):
                return side
    return None


def _data_columns(words: Words, given: str | None) -> list[int]:
    """The columns that may be ``tdata``: those named so, else every signal that is no flag."""
    if plain := _split(given)[0]:
        if len(columns := chosen_columns(words, plain)) == 1:
            return columns
    else:
        columns = [k for k, c in enumerate(words.columns) if c.is_signal and c.width != 1]
    roles = {k: _role(words.columns[k].name)[0] for k in columns}
    return [k for k in columns if roles[k] == "data"] or [k for k in columns if not roles[k]]


def word_width(words: Words, column: int, *, if_padded: bool = False) -> int | None:
    """The width that the file states, else the one that its first words are all written in.

    Small words may share a length by chance. ``if_padded`` counts it only where zeros fill it.
    """
    if width := words.columns[column].width:
        return width
    radix = words.radix(column)
    spelled = [split_prefix(cells[column], radix) for _, cells in islice(words.cells(), 1024)]
    widths = {len(digits) * {2: 1, 16: 4}.get(radix, 0) for digits, radix in spelled}
    padded = not if_padded or any(digits[:1] == "0" != digits for digits, _ in spelled)
    return widths.pop() or None if padded and len(widths) == 1 else None


def stated_side(words: Words, manifest: Manifest) -> Tdata | None:
    """The side in the header line that ``export --vectors`` writes, if the file has one."""
    if not (header := _HEADER.match(words.title)):
        return None
    if int(header[1]) > HEADER_VERSION:
        raise InputError(f"a later eigenrac wrote {words.name}: upgrade eigenrac")
    tdata = manifest.input if header[2] == "input" else manifest.output
    if int(header[3]) != tdata.width:
        raise InputError(
            f"{words.name} holds {header[2]} words of {header[3]} bits, and those of "
            f"{manifest.path} have {tdata.width}: give `--manifest` the export that it came with"
        )
    return tdata


def find_side(words: Words, manifest: Manifest, given: str | None) -> Tdata:
    """The side that a file holds, by its header, its words' width or a port's exact name."""
    if tdata := stated_side(words, manifest):
        return tdata
    sides = [manifest.input, manifest.output]
    columns = _data_columns(words, given)
    if len(columns) == 1:
        name, width = words.columns[columns[0]].name, word_width(words, columns[0])
        fitting = [t for t in sides if width is None or t.used_bits <= width <= t.width]
        if len(fitting) == 2:
            fitting = [t for t in sides if re.search(rf"\b{t.port}_tdata\b", name, re.IGNORECASE)]
        if len(fitting) == 1 and _named_side(name) in (None, fitting[0].side):
            return fitting[0]
    raise InputError(
        f"{words.name} does not show which side of {manifest.top} it holds: give `--side input` "
        f"for s_axis_tdata ({sides[0].width} bits), or `--side output` for m_axis_tdata "
        f"({sides[1].width} bits)"
    )


def find_data(words: Words, tdata: Tdata, given: str | None, option: str) -> int:
    """The column of ``tdata``: the only one there is, or else by its width and then its name."""
    found = columns = _data_columns(words, given)
    if len(found) > 1:
        found = [k for k in found if words.columns[k].width in (None, tdata.width)] or found
    if len(found) > 1:
        found = [k for k in found if _named_side(words.columns[k].name) == tdata.side]
    if len(found) != 1:
        raise InputError(
            f"{words.name} has no one column that is plainly {tdata.port}_tdata (it might be: "
            f"{words.listed(columns)}): name it with `{option}`"
        )
    return found[0]


def find_flags(words: Words, data: int, given: str | None, option: str) -> dict[str, int]:
    """The columns of ``valid``, ``ready``, ``last`` and ``user`` that belong to column ``data``.

    One that ``given`` assigns comes first, then one named like the data, then any that belongs
    to no other stream.
    """
    roles = [_role(column.name) for column in words.columns]
    stream, side = roles[data][1], _named_side(words.columns[data].name)
    others = [rest for k, (role, rest) in enumerate(roles) if role == "data" and k != data]
    assigned, flags = _split(given)[1], {}
    for flag in FLAGS:
        named = [k for k, (role, _) in enumerate(roles) if role == flag and k != data]
        free = [
            k
            for k in named
            if roles[k][1] not in others
            and {side, _named_side(words.columns[k].name)} != set(_SIDE_WORDS)
        ]
        found = [k for k in named if roles[k][1] == stream] or free
        if flag in assigned:
            found = chosen_columns(words, assigned[flag])
        if len(found) > 1:
            raise InputError(
                f"{words.name} has several columns that might be t{flag} "
                f"({words.listed(found)}): give `{option}` with {flag}=NAME"
            )
        if found:
            flags[flag] = found[0]
    bits = [k for k, c in enumerate(words.columns) if c.is_signal and c.width == 1]
    if "valid" not in flags and not given and (unnamed := [k for k in bits if not roles[k][0]]):
        warn(
            f"{words.name} has no column named tvalid, so every row counts: if one of "
            f"{words.listed(unnamed)} is, give `{option}` with valid=NAME"
        )
    return flags
