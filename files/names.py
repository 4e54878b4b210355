"""What the name of a column or a variable says about it."""

import re
import unicodedata
from collections.abc import Sequence

_WORDS = {
    "i": "i re real inphase",
    "q": "q im imag imaginary quad quadrature",
    "time": "time times timestamp datetime date zeit temps tiempo tempo index idx indice unnamed",
    # These name an index as often as they name the samples: the values decide.
    "count": "t n k x s ms us ns no nr num number sample samples frame row bin id sec second "
    "seconds sequence count tick step",
    "polar": "mag magnitude abs phase angle arg db",
    "value": "y value values val amplitude signal data volt volts voltage iq",
}
_ROLES = {word: kind for kind, words in _WORDS.items() for word in words.split()}


def role(name: str) -> str | None:
    """One of ``i``, ``q``, ``time``, ``count``, ``polar`` and ``value``, or ``None``."""
    text = unicodedata.normalize("NFKC", name[:200]).strip()
    if text in ("", "#"):
        return "count"
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    text = re.sub(r"\bin[ _-]phase", "inphase", text)
    text = re.sub(r"\bi\W?q\b", "iq", text)
    text = re.sub(r"\breal[ _-]time", "time", text)
    outside = re.sub(r"[(\[].*", "", text)
    # What is in brackets, such as a unit, counts only if the rest says nothing.
    for part in (outside, text):
        roles = {_ROLES.get(word) for word in re.findall(r"[^\W\d_]+", part)}
        if {"i", "q"} <= roles:
            return "value"
        for kind in ("i", "q", "time", "polar", "value"):
            if kind in roles:
                return kind
        if roles == {"count"}:
            return "count"
    return None


def iq_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """The places of the only I and the only Q among ``names``."""
    roles = [role(name) for name in names]
    real = [k for k, kind in enumerate(roles) if kind == "i"]
    if len(real) == 2:
        # In `i, re, im` the first is an index.
        real = [k for k in real if names[k].strip().lower() != "i"]
    if len(real) == 1 and roles.count("q") == 1:
        return real[0], roles.index("q")
    return None
