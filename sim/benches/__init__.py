"""cocotb benches: one module for each hardware block, named like it."""

__all__: list[str] = []
