"""What an export says of an iterative core: its form, and the queue that a steady source needs."""

from typing import Any

from ..block import Block
from ..core import FFT, Decoder
from .spec import BlockSpec


def queue_depth(n: int, cycles_per_frame: int, cycles_per_sample: int) -> int:
    """The words of a queue between a source that cannot pause and a core of that rate.

    The source gives a sample at most every C cycles, and the core's sink never stalls. The core
    keeps that rate, so the queue has emptied by a frame's last sample. The core then takes nothing
    for B = ``cycles_per_frame - n`` cycles, and after that a sample a cycle. A queue that a word
    passes in L cycles is therefore not read for B + L cycles after that last sample is written.
    Up to and in the cycle of the next read, (B + L + 1) // C samples come. That is at most
    B // C + 1 if L < C.
    """
    return (cycles_per_frame - n) // cycles_per_sample + 1


def describe_form(spec: BlockSpec, block: Block) -> dict[str, Any]:
    """The manifest's entries that only an iterative core has."""
    cycles = spec.options.cycles_per_sample
    if not isinstance(block, FFT | Decoder) or block.form is None or cycles is None:
        return {}
    depth = queue_depth(spec.config.n, block.cycles_per_frame, cycles)
    return {"form": block.form._asdict(), "source_queue_depth": depth}
