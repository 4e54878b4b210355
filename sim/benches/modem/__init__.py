"""Benches of the modem's components."""

__all__: list[str] = []
