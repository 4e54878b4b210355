"""A streaming FFT and a DFT-eigenspace multiuser decoder for iCE40 and ECP5 FPGAs.

Each top-level folder of the source installs under this package. Start at :mod:`eigenrac.model`.
"""

__all__ = ["__version__"]

__version__ = "0.3.0"
