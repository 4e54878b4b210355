"""Where the modem's parts go on a board's header."""

from dataclasses import dataclass


@dataclass(frozen=True)
class HeaderPins:
    """The label beside each user's pin, and beside each input of the board's MAX11125."""

    users: tuple[str, ...]
    adc_inputs: tuple[str, ...]

    @staticmethod
    def connector_pin(label: str) -> str:
        """A label's name on the ``gpio`` connector of ``amaranth-boards``: GP18 is ``18+``."""
        return label[2:] + {"GP": "+", "GN": "-"}[label[:2]]


# A header that is soldered on the other side exchanges GP and GN. That only swaps equal resistors.
ULX3S_HEADER = HeaderPins(
    users=("GP18", "GN18", "GP19", "GN19"),
    adc_inputs=("GN14", "GP14", "GN15", "GP15", "GN16", "GP16", "GN17", "GP17"),
)
