"""The iterative core's schedule. Its arithmetic is the streaming core's, and has no model here."""

__all__: list[str] = []
