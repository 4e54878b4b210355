"""The multiuser link: symbols to frames, a noisy adder channel, and frames back to symbols.

>>> from eigenrac.model import FloatEngine
>>> link = Link(n=16, symbol_bits=2, mode="token", senders=12)
>>> sent = random_symbols(link, frames=100, seed=1)
>>> frames = add_noise(link, modulate(link, sent), ebn0_db=20, seed=2)
>>> errors = count_errors(link, sent, detect(link, frames, FloatEngine(16)))
>>> int(errors.bits.sum()), int(errors.bit_errors.sum()), int(errors.wrong_senders.sum())
(800, 0, 0)
"""

from .channel import Errors, Symbols, add_noise, count_errors, modulate, random_symbols
from .detector import Detection
from .link import MODES, Link, peak_amplitude
from .messages import receive, transmit
from .pam import pam_ber, pam_levels
from .receiver import detect

__all__ = [
    "MODES",
    "Detection",
    "Errors",
    "Link",
    "Symbols",
    "add_noise",
    "count_errors",
    "detect",
    "modulate",
    "pam_ber",
    "pam_levels",
    "peak_amplitude",
    "random_symbols",
    "receive",
    "transmit",
]
