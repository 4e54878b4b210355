"""The modem: packets of the link's frames, on four pins and through one ADC.

>>> modem = Modem(n=16, symbol_bits=2)
>>> pins = pin_waveforms(modem, modem_packets(modem, {1: b"north", 3: b"south"}))
>>> messages, reception = receive_modem(modem, adc_samples(Parts(), pins))
>>> messages, [one.status for one in reception.users]
({1: b'north', 3: b'south'}, ['whole', 'absent', 'whole', 'absent'])
"""

from .blocks import modem_packets
from .listener import ModemReception, receive_modem
from .modem import Modem
from .sender import pin_waveforms
from .wire import Parts, adc_samples

__all__ = [
    "Modem",
    "ModemReception",
    "Parts",
    "adc_samples",
    "modem_packets",
    "pin_waveforms",
    "receive_modem",
]
