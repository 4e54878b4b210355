"""The cores for real samples: the streaming FFT at half the length, and what follows it."""

__all__: list[str] = []
