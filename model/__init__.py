"""The mathematics, the bit-accurate integer model and the link: arrays in, arrays out.

>>> import numpy as np
>>> users = FixedEngine(Config(n=4, users="12")).decode(np.array([[0, -1, -2, -1]]))
>>> users.tolist()
[[[-1.0, 0.0, -1.0, 0.0], [1.0, -1.0, -1.0, -1.0]]]
"""

from .codes import Format
from .config import Config
from .core import decoder_format, fft_format
from .eigen import dimension, eigensequence, eigenvalue, generating_function, residual
from .engine import CodeEngine, Engine, FixedEngine, FloatEngine
from .errors import EigenracError, EigenracWarning, InputError
from .reference import dft, even_part, odd_part, separate
from .signatures import cross_correlation, signature_family

__all__ = [
    "CodeEngine",
    "Config",
    "EigenracError",
    "EigenracWarning",
    "Engine",
    "FixedEngine",
    "FloatEngine",
    "Format",
    "InputError",
    "cross_correlation",
    "decoder_format",
    "dft",
    "dimension",
    "eigensequence",
    "eigenvalue",
    "even_part",
    "fft_format",
    "generating_function",
    "odd_part",
    "residual",
    "separate",
    "signature_family",
]
