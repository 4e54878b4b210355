"""The modem's pins, parts and ADC, around the virtual board."""

__all__: list[str] = []
