"""The iterative core: one stage, used again and again on a frame in RAM."""

__all__: list[str] = []
