"""The ``eigenrac`` command. Its flags are public; its Python names are not."""

__all__: list[str] = []
