# amaranth: UnusedElaboratable=no
"""The link's hardware, simulated: the receiver as an engine, and the whole of figure 1."""

from pathlib import Path

from ..hdl.link import Loopback, Receiver
from ..hdl.link.vectors import from_transfers, to_transfers
from ..model.codes import Codes
from ..model.config import Config
from ..model.link import Detection, Link, Symbols
from ..model.link.channel import check_symbols
from ..model.link.receiver import ReceiverEngine
from .engine import RtlEngine
from .runner import BlockRunner

__all__ = ["RtlReceiver", "run_loopback"]


class RtlReceiver(RtlEngine, ReceiverEngine):
    """An ``rtl`` engine with which ``detect`` and ``receive`` run the detector in hardware too.

    A new link or a new gain starts a new simulation, which replaces the waveform.
    """

    _receiver: BlockRunner | None = None
    _setting: tuple[Link, int] | None = None
    _earlier_cycles = 0

    @property
    def cycles(self) -> int:
        """The clock cycles simulated so far."""
        current = self._receiver.cycles if self._receiver else 0
        return super().cycles + self._earlier_cycles + current

    def receive_codes(self, link: Link, codes: Codes, gain: int) -> Detection:
        if self._receiver is None or self._setting != (link, gain):
            self._end_receiver()
            block, self._setting = Receiver(link, self.config), (link, gain)
            self._receiver = BlockRunner(block, controls={"gain": gain}, trace=self.trace)
        return from_transfers(link, self._receiver.run(codes, len(codes) * link.slots)[:, :-2])

    def _end_receiver(self) -> None:
        receiver, self._receiver = self._receiver, None
        if receiver:
            self._earlier_cycles += receiver.cycles
            receiver.close()

    def close(self) -> None:
        self._end_receiver()
        super().close()


def run_loopback(
    link: Link, config: Config, symbols: Symbols, *, trace: Path | str | None = None
) -> Symbols:
    """What comes out of the simulated transmitter, adder channel and receiver, for ``symbols``."""
    check_symbols(link, symbols)
    with BlockRunner(Loopback(link, config), trace=trace) as runner:
        fields = runner.run(to_transfers(symbols), len(symbols.labels) * link.slots)
    found = from_transfers(link, fields[:, :-2])
    return Symbols(found.labels, found.senders)
