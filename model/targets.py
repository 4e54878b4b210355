"""What each chip family can do. The HDL builds to it, and the studies' cost model reads it.

A target changes a core's area, clock and latency, and never a bit of its output.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from .config import one_of


@dataclass(frozen=True)
class Target:
    """The multipliers, the RAMs and the logic of a chip family."""

    name: str
    multiplier_bits: int | None
    """The width of a DSP block's signed factors, if it is known."""
    block_ram_latency: int
    """The cycles from a block RAM's address to its data, at the family's full clock."""
    logic_rom_depth: int
    """A ROM of up to this many words is made of LUTs, and takes one cycle."""
    block_ram_widths: tuple[int, ...] = (16, 8, 4, 2)
    """The widths that a block RAM can have. Each has twice the depth of the one before."""
    block_ram_depth: int = 256
    """The words in one block RAM at the first of those widths."""
    lut_ram_depth: int | None = None
    """The words of a RAM that is made of LUTs. It is 0 if there are none, and None if not known."""
    most_block_rams: int | None = None
    """Memories that need more block RAMs than this go into large RAMs with a single port."""
    instantiated: bool = False
    """Whether DSP blocks and block RAMs are instances of the vendor's primitives.

    Such a DSP block cannot stall, and the addition after it is made of LUTs. Otherwise synthesis
    infers the blocks.
    """
    multiplier_lag: int = 0
    """How many of a multiplier's registers run freely, whatever the pipeline's enable does."""
    multiplier_lead: int = 0
    """How many registers carry each factor to an instantiated DSP block that may lie far away."""
    scarce_multipliers: bool = False
    """Whether DSP blocks are few or absent, so that a small or a slow product does without one."""
    fast_logic: bool = False
    """Whether a LUT may share a cycle with an adder, and an adder inverts an input at no cost."""

    @property
    def block_ram_bytes(self) -> int:
        """The whole bytes that one block RAM holds."""
        return self.block_ram_depth * (self.block_ram_widths[0] // 8)

    def block_rams(self, depth: int, width: int) -> int:
        """The fewest block RAMs, all of one width, that hold ``depth`` words."""
        return min(
            -(-depth // (self.block_ram_depth << k)) * -(-width // own)
            for k, own in enumerate(self.block_ram_widths)
        )

    def pieces(self, width: int) -> list[int]:
        """The widths into which a signed factor is cut for DSP blocks, from its lowest bits up."""
        if self.multiplier_bits is None or width <= self.multiplier_bits:
            return [width]
        # An instance takes only signed factors, so a lower piece leaves one bit for a sign.
        lower = self.multiplier_bits - self.instantiated
        return [lower, *self.pieces(width - lower)]

    def tiles(self, a_width: int, b_width: int) -> Iterator[tuple[int, bool]]:
        """The parts of a multiplication: each one's partial products, and if a DSP block has it."""
        for a, b in product(self.pieces(a_width), self.pieces(b_width)):
            # Where Yosys infers the blocks, it leaves a sliver of a product in logic.
            worth_a_block = self.instantiated or (min(a, b) >= 2 and a + b >= 11)
            yield a * b, bool(self.multiplier_bits) and worth_a_block


GENERIC = Target("generic", multiplier_bits=None, block_ram_latency=2, logic_rom_depth=32)
ICE40 = Target(
    "ice40",
    multiplier_bits=16,
    block_ram_latency=1,
    logic_rom_depth=32,
    lut_ram_depth=0,
    most_block_rams=30,
    scarce_multipliers=True,
)
ECP5 = Target(
    "ecp5",
    multiplier_bits=18,
    block_ram_latency=2,
    logic_rom_depth=64,
    block_ram_widths=(36, 18, 9, 4, 2, 1),
    block_ram_depth=512,
    lut_ram_depth=16,
    instantiated=True,
    multiplier_lag=3,
    fast_logic=True,
)

_BY_NAME = {target.name: target for target in (GENERIC, ICE40, ECP5)}
TARGETS = tuple(_BY_NAME)


def find_target(target: Target | str) -> Target:
    """The target of that name, or an error that lists them."""
    return target if isinstance(target, Target) else _BY_NAME[one_of("--target", target, TARGETS)]
