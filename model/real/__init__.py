"""The cores for real samples: the streaming FFT at half the length, and one more rotation."""

__all__: list[str] = []
