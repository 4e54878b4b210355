"""Benches for the parts of the real cores."""

__all__: list[str] = []
