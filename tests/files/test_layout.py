import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenrac.files import open_samples
from eigenrac.model.errors import EigenracWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")


def noise(*shape):
    return np.random.default_rng(2).standard_normal(shape)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("layout") / "a.npy"

    def opened(array, **options):
        np.save(path, array)
        return open_samples(path, **options)

    return opened


@pytest.mark.parametrize(
    ("array", "n", "phrase"),
    [
        (noise(6, 2), 2, "--layout iq or --layout rows"),
        (noise(2, 16), 8, "--layout iq"),
        (noise(3, 16), 8, "--layout interleaved"),
        (noise(5, 3), 8, "5 rows of 3"),
        (noise(3, 2, 2), 2, r"\(3, 2, 2\)"),
        (np.column_stack([np.arange(16), noise(16)]), 8, "--columns 2"),
        (np.column_stack([noise(16), np.arange(16) % 8]), 8, "--columns 1 "),
        (np.column_stack([np.arange(9), noise(9, 2)]), 3, "--columns 2,3"),
    ],
)
def test_two_readings_name_the_option_that_settles_them(source, array, n, phrase):
    with pytest.raises(InputError, match=phrase):
        source(array, n=n)


def test_a_convention_that_breaks_a_tie_is_told(source):
    square, pairs = noise(4, 4), noise(4, 2)
    with pytest.warns(EigenracWarning, match="--layout columns"):
        assert np.array_equal(source(square, n=4).read(), square.ravel())
    with pytest.warns(EigenracWarning, match="--layout columns"):
        assert np.array_equal(source(pairs, n=4).read(), pairs @ [1, 1j])


def test_a_ramp_in_frames_is_not_a_time_column(source):
    assert source(np.arange(64).reshape(16, 4), n=4).read().tolist() == list(range(64))


@pytest.mark.parametrize("columns", ["0", "4", "3-2", "x", "", "1,,2"])
def test_a_column_that_is_not_there(source, columns):
    with pytest.raises(InputError, match="from 1 to 3"):
        source(noise(4, 3), columns=columns)


@given(st.integers(1, 300), st.integers(1, 150), st.sampled_from("CF"), st.integers(50, 9000))
def test_chunks_give_every_layout_in_order(source, rows, half, order, size):
    array = np.asarray(noise(rows, 2 * half), order=order)
    cases = [
        ({"layout": "rows"}, array.ravel()),
        ({"layout": "columns"}, array.T.ravel()),
        ({"layout": "interleaved"}, array.reshape(-1, 2) @ [1, 1j]),
        ({"layout": "iq", "columns": f"{2 * half},1"}, array[:, -1] + 1j * array[:, 0]),
        ({"layout": "rows", "columns": "2-"}, array[:, 1:].ravel()),
    ]
    for options, expected in cases:
        with source(array, **options) as opened:
            chunks = list(opened.chunks(size))
        assert {len(chunk) for chunk in chunks[:-1]} <= {size}
        assert np.array_equal(np.concatenate(chunks), expected)


def test_two_long_rows_may_be_i_and_q(source):
    array = noise(2, 10_000)
    assert np.array_equal(source(array, layout="iq").read(), array[0] + 1j * array[1])


def test_a_part_of_a_frame(source):
    opened = source(np.arange(1, 11))
    with pytest.raises(InputError, match=r"10 samples.*2 frames of 4 and 2 left.*--pad.*--trim"):
        opened.frame_count(4)
    assert np.vstack(list(opened.frames(4, "pad")))[-1].tolist() == [9, 10, 0, 0]
    assert np.vstack(list(opened.frames(4, "trim")))[-1].tolist() == [5, 6, 7, 8]
    with pytest.raises(InputError, match="fewer than one frame"):
        opened.frame_count(16, "trim")


def test_the_full_scale_belongs_to_the_whole_file(source):
    samples = np.full(100_000, 0.1)
    samples[-1] = 3
    assert source(samples).full_scale(16) == 4
    assert source(samples).full_scale(16, count=99_999) == 0.125
    assert source(np.int16([3, 4])).full_scale(16) == 32768
    assert source(np.int16([3, 5000])).full_scale(12) == 8192
