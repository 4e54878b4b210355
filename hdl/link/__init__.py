"""The link in hardware. Each block takes a link, a configuration and a target."""

from .loopback import Loopback
from .receiver import Receiver
from .transmitter import Transmitter
from .vectors import Vectors, receiver_vectors, transmitter_vectors

__all__ = [
    "Loopback",
    "Receiver",
    "Transmitter",
    "Vectors",
    "receiver_vectors",
    "transmitter_vectors",
]
