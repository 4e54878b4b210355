"""What the name of a column or a variable says about it."""

import re
import unicodedata
from collections.abc import Sequence
from string import ascii_lowercase

from ..model.errors import InputError
from .limits import LINE_VALUES
from .storage import listed, warn

_WORDS = {
    "i": "i re real inphase",
    "q": "q im imag imaginary quad quadrature",
    "time": "time times timestamp datetime date zeit temps tiempo tempo index idx indice unnamed",
    # These name an index as often as they name the samples: the values decide.
    "count": "t n k x s ms us ns no nr num number sample samples frame row bin id sec second "
    "seconds sequence count tick step point pt",
    "flag": "trigger trig triggered marker valid",
    "polar": "mag magnitude abs phase angle arg db",
    "value": "y value values val ampl amplitude signal data volt volts voltage iq",
}
_ROLES = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_TWINS = {"i": "q", "re": "im", "real": "imag"}
_FEW = 4
_WORD = re.compile(r"[^\W\d_]+")
_UNIT = re.compile(
    r"[fpnuµμmkMG]?(?:[VAWs]|Hz)|dB\w{0,2}|-+|"
    r"(?i:sec(?:onds?)?|sequence|volts?|amp(?:ere)?s?|watts?|lsb|counts|codes?)"
)
_CHANNEL = re.compile(
    r"^(?:ch|chan|channel|ai|ain|adc|probe|trace|math|sensor|signal|user|mic|rx|ant|antenna|"
    r"voltage|input|output)[ _-]*(?:\d|[a-h]\b)|[(\[][^)\]]*[a-z][^)\]]*[)\]]$",
    re.IGNORECASE,
)


def _parts(name: str) -> tuple[list[str], list[str]]:
    """The words of a name in lower case: those before any bracket, and the rest."""
    text = unicodedata.normalize("NFKC", name[:200]).strip()
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    text = re.sub(r"\bin[ _-]phase", "inphase", text)
    text = re.sub(r"\bi\W?q\b", "iq", text)
    text = re.sub(r"\breal[ _-]time", "time", text)
    text = re.sub(r"\bx[ _-]axis", "time", text)
    outside, _, inside = text.replace("[", "(").partition("(")
    return _WORD.findall(outside), _WORD.findall(inside)


def role(name: str) -> str | None:
    """One of ``i``, ``q``, ``time``, ``count``, ``flag``, ``polar`` and ``value``, or ``None``."""
    if name.strip() in ("", "#"):
        return "count"
    outside, inside = _parts(name)
    # What is in brackets, such as a unit, counts only if the rest says nothing.
    for words in (outside, outside + inside):
        roles = set(map(_ROLES.get, words))
        if {"i", "q"} <= roles:
            return "value"
        for kind in ("i", "q", "time", "polar", "value"):
            if kind in roles:
                return kind
        if roles in ({"count"}, {"flag"}):
            return roles.pop()
    return None


def _are_unrelated(real: str, imaginary: str) -> bool:
    """Whether an I and a Q are letters in the names of two different signals.

    In HDL, ``i_data`` is an input and ``count_q`` a register. In SPICE, ``I(R1)`` is a current.
    """
    i_outside, (q_outside, q_inside) = _parts(real)[0], _parts(imaginary)
    if "i" not in i_outside or "q" not in q_outside + q_inside:
        return False
    if "q" not in q_outside:
        return "q" not in map(_ROLES.get, q_outside)
    i_rest, q_rest = set(i_outside) - {"i"}, set(q_outside) - {"q"}
    return "_" in real and bool(i_rest and q_rest) and i_rest.isdisjoint(q_rest)


def iq_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """The places of the only I and the only Q among ``names``."""
    roles = [role(name) for name in names]
    real = [k for k, kind in enumerate(roles) if kind == "i"]
    if len(real) == 2:
        # In `i, re, im` the first is an index.
        real = [k for k in real if names[k].strip().lower() != "i"]
    if len(real) == 1 and roles.count("q") == 1:
        i, q = real[0], roles.index("q")
        return None if _are_unrelated(names[i], names[q]) else (i, q)
    twins = [(k, twin) for k, name in enumerate(names[:64]) for twin in _quadrature_twins(name)]
    folded = [name.strip().lower() for name in names[:64]]
    pairs = {(k, folded.index(twin)) for k, twin in twins if twin in folded}
    return pairs.pop() if len(pairs) == 1 and len(names) <= _FEW else None


def _quadrature_twins(name: str) -> list[str]:
    """What Q would be called if ``name``, such as ``Ichannel`` or ``xreal``, were I."""
    name = name.strip().lower()
    found = (re.fullmatch(f"({i})(..+)|(.+)({i})", name) for i in _TWINS)
    return [
        _TWINS[at[1]] + at[2] if at[1] else at[3] + _TWINS[at[4]] for at in found if at is not None
    ]


def is_unit(cell: str) -> bool:
    """Whether a cell under a column's name is its unit."""
    return _UNIT.fullmatch(cell.strip("()[] ")) is not None


def is_channel(name: str) -> bool:
    """Whether a name is one that instruments give to a signal, such as ``CH1`` or ``V(out)``."""
    return _CHANNEL.search(name[:200].strip()) is not None


def is_series(names: Sequence[str], stems: int = 1) -> bool:
    """Whether names only number their columns, as ``x0, x1, x2`` and ``A, B, C`` do."""
    if [name.lower() for name in names[:26]] == list(ascii_lowercase[: len(names)]):
        return True
    return len({re.sub(r"[\d\W_]", "", name[:200]) for name in names}) <= stems


def _called(word: str, names: Sequence[str], units: Sequence[str]) -> int | None:
    """The one column that ``word`` names, perhaps without its range or its path, or by its unit."""
    whole = [name.strip().casefold() for name in names]
    bare = [re.sub(r"\s*(\[(?!\d+\])[^\[]*\]|\([^(]*\))$", "", name[:200]) for name in whole]
    for spelt in (whole, bare, [re.split(r"[/|.]", name)[-1] for name in bare], units):
        places = [k for k, name in enumerate(spelt) if name.casefold() == word.casefold()]
        if word and len(places) == 1:
            return places[0]
    return None


def column_numbers(
    file: str, given: str, width: int, names: Sequence[str], units: Sequence[str] = ()
) -> list[int]:
    """The columns, from 0, that ``--columns`` lists by name or from 1."""
    chosen: list[int] = []
    for word in map(str.strip, re.split(r",(?![^(]*\))", given)):
        if span := re.fullmatch(r"([0-9]{1,9})(?:([-:])([0-9]{0,9}))?", word):
            first = int(span[1])
            last = int(span[3] or width) if span[2] else first
            if 1 <= first <= last <= width and last - first <= LINE_VALUES:
                if word in names and names[first - 1] != word:
                    warn(
                        f"`--columns {word}` counts from the left, so it is the column of {file} "
                        f"headed {names[first - 1]!r}: the one headed {word!r} is "
                        f"`--columns {names.index(word) + 1}`"
                    )
                chosen += range(first - 1, last)
                continue
        elif (column := _called(word, names, units)) is not None:
            chosen.append(column)
            continue
        named = f", or names from {listed(names)}" if names else ""
        raise InputError(
            f"{file} has no column {word!r}: `--columns` takes numbers from 1 to {width}{named}"
        )
    return chosen
