"""The integer model in C, generated from the same plan as the NumPy model and the hardware.

``source`` writes the C, ``compiler`` builds and caches it, ``library`` calls it, and ``choice``
decides when the ``fixed`` engine uses it.
"""

__all__: list[str] = []
