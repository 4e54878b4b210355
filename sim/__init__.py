"""The simulated hardware: the ``rtl`` engine, cocotb benches, the virtual board, and proofs."""

from .engine import RtlEngine

__all__ = ["RtlEngine"]
