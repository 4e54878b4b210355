from pathlib import Path

import pytest

from eigenrac.files.output import whole_file, whole_folder
from eigenrac.model.errors import InputError


def names(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


def test_a_file_appears_only_when_it_is_whole(tmp_path):
    with whole_file(tmp_path / "new" / "a.txt") as staged:
        staged.write_text("whole")
        staged.with_name("b.txt").write_text("beside")
        assert not (tmp_path / "new" / "a.txt").exists()
    assert names(tmp_path) == ["new", "new/a.txt", "new/b.txt"]


@pytest.mark.parametrize("name", ["a.txt", "new/deeper/a.txt"])
def test_an_interruption_keeps_the_old_file_and_leaves_no_trace(tmp_path, name):
    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / name) as staged:
        staged.write_text("half")
        raise KeyboardInterrupt
    assert names(tmp_path) == ["a.txt"]
    assert (tmp_path / "a.txt").read_text() == "old"


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_never_overwritten_under_another_name(tmp_path, link):
    (source := tmp_path / "in").write_text("input")
    link(tmp_path / "out", source)
    with pytest.raises(InputError, match="also an input"):
        with whole_file(tmp_path / "out", inputs=[source]) as staged:
            staged.write_text("output")
    assert source.read_text() == "input"


def test_no_file_of_a_folder_moves_if_one_would_replace_an_input(tmp_path):
    (tmp_path / "b").write_text("input")
    with pytest.raises(InputError, match="also an input"):
        with whole_folder(tmp_path, inputs=[tmp_path / "b"]) as staging:
            (staging / "a").touch()
            (staging / "b").touch()
    assert names(tmp_path) == ["b"]


def test_a_folder_is_no_file_and_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="a folder"), whole_file(tmp_path):
        pass
    with pytest.raises(InputError, match="it is a file"), whole_folder(tmp_path / "file"):
        pass
