import pytest

from eigenrac.model.modem import Parts
from eigenrac.sim.virtual_board import VirtualBoard


@pytest.fixture(scope="module")
def powered():
    with VirtualBoard.of("ulx3s-25f", design="modem") as virtual:
        yield virtual


@pytest.fixture
def virtual(powered):
    """The default modem, with nominal parts and a clean line."""
    powered.line.fit(Parts())
    powered.to_board = powered.to_host = bytes
    return powered
