"""The iterative core's bench."""

__all__: list[str] = []
