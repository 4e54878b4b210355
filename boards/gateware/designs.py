"""The gateware of whichever design a board is to hold."""

from ...model.lab import Lab
from ..catalog import Board, Design
from ..devices import DEVICES
from .accelerator import Accelerator
from .lab import LabAccelerator

Gateware = Accelerator | LabAccelerator


def gateware(
    board: Board, design: Design, cycles_per_bit: int, target: str | None = None
) -> Gateware:
    """All of ``design`` but its clock and its pins. By default ``target`` suits the chip."""
    if isinstance(design, Lab):
        return LabAccelerator(design, target or DEVICES[board.device].target, cycles_per_bit)
    return Accelerator.for_board(board, design, cycles_per_bit, target)
