"""When the ``fixed`` engine runs compiled code, and that a user sees no other difference."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

from eigenrac.model import Config, FixedEngine, InputError, core
from eigenrac.model.compiled.choice import LOAD_SAMPLES, choice, processors

CONFIG = Config(16, bits=12)
CODES = np.random.default_rng(5).integers(-2048, 2048, (2 * LOAD_SAMPLES // 16 + 3, 16, 2))


def test_a_job_is_compiled_once_its_pieces_add_up(cache, monkeypatch):
    piece = CODES[: LOAD_SAMPLES // 16 // 2]
    expected = core.fft_codes(CONFIG, piece)
    for calls in range(1, 5):
        np.testing.assert_array_equal(FixedEngine(CONFIG).fft_codes(piece), expected, strict=True)
        assert len(list(cache.glob("*"))) == (calls == 4)
    monkeypatch.delattr(core, "fft_codes")
    engine = pickle.loads(pickle.dumps(FixedEngine(CONFIG)))
    np.testing.assert_array_equal(engine.fft_codes(piece[0]), expected[0])


def test_a_cached_library_is_used_before_a_job_is_worth_compiling(cache, monkeypatch):
    piece, in_numpy, model = CODES[: LOAD_SAMPLES // 16 // 2], [], core.full_width_codes
    expected = FixedEngine(CONFIG, compiled=True).fft_codes(piece)
    choice.cache_clear()
    monkeypatch.setattr(
        core, "full_width_codes", lambda *given: in_numpy.append(len(given[2])) or model(*given)
    )
    for _ in range(3):
        assert np.array_equal(FixedEngine(CONFIG).fft_codes(piece), expected)
    assert in_numpy.count(len(piece)) == 1


def test_a_short_job_does_not_load_the_generator():
    job = "import sys; from eigenrac.model import *; FixedEngine(Config(4)).decode([1, 2, 3, 4]); "
    subprocess.run([sys.executable, "-c", job + "assert 'jinja2' not in sys.modules"], check=True)


def test_an_engine_can_keep_to_numpy(cache):
    FixedEngine(CONFIG, compiled=False).fft_codes(CODES)
    assert not cache.exists()


def test_threads_change_no_bit():
    expected = core.decode_codes(CONFIG, CODES)
    for threads in (1, 2, 3, 64):
        assert np.array_equal(FixedEngine(CONFIG, threads=threads).decode_codes(CODES), expected)
    with pytest.raises(InputError, match="threads takes a whole number from 1"):
        FixedEngine(CONFIG, threads=0)


@pytest.mark.parametrize(
    ("limit", "most"), [("1", 1), ("1,4", 1), ("", 9999), ("0", 9999), ("x", 9999)]
)
def test_threads_keep_within_the_usual_limit(monkeypatch, limit, most):
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    assert FixedEngine(CONFIG).threads == min(processors(), most)


@pytest.mark.parametrize("compiled", [True, False])
def test_one_code_out_of_range_is_refused_wherever_it_is(compiled):
    engine = FixedEngine(Config(5, bits=12), compiled=compiled, threads=2)
    for dtype in (np.int16, np.int32, np.int64):
        limits = np.iinfo(dtype)
        for wrong in (2048, -2049, limits.min, limits.max, limits.max // 2 + 1):
            for place in (*range(10), 55, 109):
                codes = np.zeros((11, 5, 2), dtype)
                codes.flat[place] = wrong
                with pytest.raises(InputError, match=f"-2048 to 2047, not .*{wrong}"):
                    engine.fft_codes(codes)
    codes = np.zeros((LOAD_SAMPLES // 4, 5, 2), np.int16)
    codes[-1, -1, -1] = 2048
    with pytest.raises(InputError, match="not 0 to 2048"):
        engine.fft_codes(codes)
