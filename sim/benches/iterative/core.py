# amaranth: UnusedElaboratable=no
"""The iterative core's contract in any one form, against the streaming core's model."""

from ....hdl.export import vectors
from ....hdl.iterative.core import IterativeCore
from ....hdl.options import Options
from ....model.config import Config
from ....model.iterative.schedule import Form
from ...bench import bench_seed, check_contract

_WORST_CASES = 7


def check_iterative(
    config: Config, block: str, options: Options, form: Form, tests: str | None = None
) -> None:
    """Raise ``BenchFailure`` unless the ``fft`` or ``decoder`` passes every test, or ``tests``."""
    if block == "fft":
        frames = vectors.fft_frames(config, options, seed=bench_seed(), worst=_WORST_CASES)
    else:
        frames = vectors.decoder_frames(config, seed=bench_seed(), worst=_WORST_CASES)
    check_contract(IterativeCore(config, block, options, form), frames, tests=tests)
