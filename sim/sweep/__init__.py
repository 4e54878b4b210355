"""Every block with random options, under random traffic in Icarus Verilog."""

__all__: list[str] = []
