"""The modem's components. Each is a plain Amaranth component, in the ``sync`` domain."""

from .adc import AdcDriver
from .modulator import Modulator
from .receiver import PacketReceiver
from .sender import PacketSender
from .synchroniser import Synchroniser

__all__ = ["AdcDriver", "Modulator", "PacketReceiver", "PacketSender", "Synchroniser"]
