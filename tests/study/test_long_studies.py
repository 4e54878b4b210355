"""Above N = 4096, a study either runs or says at once what to change."""

import pytest

from eigenrac.model import Config
from eigenrac.model.errors import InputError
from eigenrac.study import accuracy_study, ber_study, wordlength_study
from eigenrac.study.wordlength.cost import estimate_cost


@pytest.mark.parametrize(
    ("study", "options", "cure"),
    [
        (accuracy_study, {"n": 8192, "stimulus": "adversarial"}, "use --stimulus worst"),
        (ber_study, {"n": 16384}, "stop at N = 8192, not 16384: lower --n"),
        (ber_study, {"n": 8192, "mode": "full"}, "use --mode single"),
        (wordlength_study, {"n": 65536, "max_loss": 1}, "lower --n"),
    ],
)
def test_what_cannot_run_is_refused(study, options, cure):
    with pytest.raises(InputError, match=cure):
        study(**options)


def test_a_long_frame_is_measured_beside_its_prediction():
    (row,) = accuracy_study(n=32768, block="fft", frames=9, workers=1).rows
    assert row["rms_lsb"] == pytest.approx(row["expected_rms_lsb"], rel=0.02)


def test_the_cost_of_a_long_fft_is_that_of_its_memories():
    """With 16 bits, words have 17 to 27: a frame of delay lines, and two frames to reorder."""
    n = 65536
    tables = (n + n // 4 + n // 16) // 8 * 17
    per_part = estimate_cost(Config(n), "fft", "ecp5").logic_bits / 2
    assert n * 17 + 2 * n * 25 + tables < per_part < n * 19 + 2 * n * 27 + 1.2 * tables
