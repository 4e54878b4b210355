"""The modem's files: what its receiver heard, and snapshots of its ADC."""

from .scope import save_snapshot

__all__ = ["save_snapshot"]
