"""The modem on a board: its pins, its gateware, its protocol and its host."""

__all__: list[str] = []
