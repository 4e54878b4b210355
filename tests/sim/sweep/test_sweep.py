# amaranth: UnusedElaboratable=no
"""The sweep, which `make test-sweep` runs. EIGENRAC_SEED=2, 3, ... gives other cases."""

import shlex

import pytest

from eigenrac.hdl import FFT, Combiner, Decoder, Splitter
from eigenrac.hdl.lab import NoiseGenerator
from eigenrac.hdl.link import Receiver
from eigenrac.sim.bench import bench_seed
from eigenrac.sim.sweep.cases import BLOCKS, check_case, describe, draw_case

pytestmark = [
    pytest.mark.icarus,
    pytest.mark.full,
    pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable"),
]

# At 3 to 6 s of CPU each, these and the corners take 10 to 25 minutes on two cores.
SEEDS = dict.fromkeys(BLOCKS, 38) | {FFT: 85, Decoder: 60, Combiner: 18, NoiseGenerator: 9}

SMALL = {"bits": 4, "guard_bits": 0, "twiddle_bits": 8, "arch": "streaming", "full_width": True}
SMALL |= {"real": False, "full_rate": True}
SLOW = {"arch": "streaming", "lanes": 1, "full_rate": False}
REAL = SMALL | {"real": True, "target": "ecp5"}
WIDE = SMALL | {"bits": 24, "guard_bits": 6, "twiddle_bits": 24, "target": "ecp5"}
# What must not be left to chance.
CORNERS = {
    # Two lanes at this N have a commutator of every kind.
    **{
        f"commutators-{target}": (FFT, SMALL | {"n": 4096, "lanes": 2, "target": target})
        for target in ("generic", "ice40", "ecp5")
    },
    **{f"mirror-{lanes}": (Splitter, {"n": 64, "lanes": lanes}) for lanes in (1, 2, 4, 8)},
    # Block RAMs that cannot stall, banks of them, and an eighth of a table in either core.
    "deep-buffers": (Decoder, SMALL | {"n": 512, "lanes": 1, "target": "ecp5", "users": "123"}),
    "deep-lanes": (FFT, SMALL | {"n": 2048, "lanes": 4, "target": "ecp5", "order": "natural"}),
    "long-lean": (FFT, SMALL | {"n": 2048, "lanes": 1, "target": "ecp5", "arch": "lean"}),
    # The real cores' one lane, their widest, their deep RAMs and their eighth of a table.
    **{
        f"real-{n}x{lanes}": (Decoder, REAL | {"n": n, "lanes": lanes, "users": "1234"})
        for n, lanes in ((8, 1), (64, 16), (2048, 1))
    },
    "real-long-lanes": (FFT, REAL | {"n": 8192, "lanes": 4}),
    "iterative-deep": (FFT, SMALL | SLOW | {"n": 1024, "target": "ecp5", "cycles_per_sample": 8}),
    # A factor of 36 bits or more takes three DSP blocks side by side.
    "wide-factor-fft": (FFT, WIDE | {"n": 1024, "lanes": 1}),
    "wide-factor-receiver": (Receiver, WIDE | {"n": 16, "users": "1234"}),
}
CASES = [pytest.param(kind, 0, fixed, id=name) for name, (kind, fixed) in CORNERS.items()] + [
    pytest.param(kind, seed, {}, id=f"{kind.__name__}-{seed}")
    for seed in range(max(SEEDS.values()))
    for kind in BLOCKS
    if seed < SEEDS[kind]
]
# Chance seldom draws an iterative core with multipliers, since those need a longer frame.
CASES += [
    pytest.param(
        (FFT, Decoder)[seed % 2],
        seed,
        SLOW | {"n": (32, 64, 64, 128)[seed // 7], "cycles_per_sample": cycles},
        id=f"iterative-{seed}",
    )
    for seed, cycles in enumerate((8, 9, 11, 13, 16, 21, 64) * 4)
]


@pytest.mark.parametrize(("kind", "seed", "fixed"), CASES)
def test_a_block_keeps_the_contract(kind, seed, fixed, request):
    rerun = f".venv/bin/pytest -m '' {shlex.quote(request.node.nodeid)}"
    print(f"To run only this case: EIGENRAC_SEED={bench_seed()} {rerun}")
    case = draw_case(kind, 1000 * bench_seed() + seed, **fixed)
    print(describe(case))
    check_case(case)
