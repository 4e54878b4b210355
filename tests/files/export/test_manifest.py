import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenrac.files import read_samples
from eigenrac.files.export import read_manifest
from eigenrac.files.export.layout import Tdata, TdataField, in_hex
from eigenrac.model import Config
from eigenrac.model.errors import InputError

VERSION_1 = Path(__file__).parents[2] / "hdl" / "export" / "stored" / "manifest_v1.json"


def test_a_version_1_manifest_opens_and_reads_its_words(tmp_path):
    manifest = read_manifest(VERSION_1)
    assert (manifest.config, manifest.order) == (Config(64, bits=12), "bit-reversed")
    assert (manifest.lanes, manifest.inverse, manifest.direction_port) == (1, False, False)
    # Spare bits may hold a sign, zeros or anything.
    (tmp_path / "in.hex").write_text("fff90078\n019a0eac\n5c2ca5e1\n")
    samples = read_samples(tmp_path / "in.hex", manifest=VERSION_1)
    assert samples.tolist() == [120 - 7j, -340 + 410j, 1505 - 980j]


def test_a_version_2_manifest_opens_and_reads_both_lanes(tmp_path):
    path = VERSION_1.with_name("manifest_v2.json")
    manifest = read_manifest(path)
    assert (manifest.config, manifest.lanes, manifest.direction_port) == (
        Config(16, bits=8),
        2,
        True,
    )
    (tmp_path / "out.hex").write_text("fffe00050008fffc\n")
    assert read_samples(tmp_path / "out.hex", manifest=path).tolist() == [-1 + 2j, 1.25 - 0.5j]


def test_a_version_3_manifest_opens_with_its_output_width():
    config = read_manifest(VERSION_1.with_name("manifest_v3.json")).config
    assert config == Config(16, bits=8, output_bits=8, output_fraction_bits=0)


def test_a_real_ffts_manifest_opens_and_reads_each_sides_own_lanes(tmp_path):
    path = VERSION_1.with_name("manifest_v3_real.json")
    assert read_manifest(path).config == Config(64, bits=12, real=True)
    (tmp_path / "in.hex").write_text("0004fffd00020001\n")
    assert read_samples(tmp_path / "in.hex", manifest=path).tolist() == [1, 2, -3, 4]
    (tmp_path / "out.hex").write_text("fffffc000010000018000008\n" + ("0" * 24 + "\n") * 15)
    bins = read_samples(tmp_path / "out.hex", manifest=path)
    assert bins.tolist() == [1, 2 - 0.5j, *[0] * 30, 3]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_manifest_that_windows_saved_opens(tmp_path, encoding):
    (tmp_path / "manifest.json").write_text(VERSION_1.read_text(), encoding, newline="\r\n")
    assert read_manifest(tmp_path).output == read_manifest(VERSION_1).output


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "cannot read"),
        ("", "damaged"),
        ("[]", "damaged"),
        ('{"format_version": 4}', "upgrade"),
    ],
)
def test_what_is_no_manifest_is_refused(tmp_path, text, cause):
    if text is not None:
        (tmp_path / "manifest.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_manifest(tmp_path)


@pytest.mark.parametrize("value", [None, -1, 3, 2**70, "x", [], [3], {}, 0.5])
def test_no_damaged_entry_gives_anything_but_samples_or_an_input_error(tmp_path, value):
    (tmp_path / "out.hex").write_text("000001000002\n" * 64)
    refused = 0
    for key in [*json.loads(VERSION_1.read_text()), "lanes", "offset", "width", "fraction_bits"]:
        entries = json.loads(VERSION_1.read_text())
        (entries["output"][1] if key in entries["output"][1] else entries)[key] = value
        (tmp_path / "manifest.json").write_text(json.dumps(entries))
        try:
            assert len(read_samples(tmp_path / "out.hex", manifest=tmp_path)) == 64
        except InputError:
            refused += 1
    assert refused >= 8


@given(
    st.lists(st.tuples(st.integers(1, 63), st.booleans()), min_size=1, max_size=9),
    st.sampled_from([1, 2, 8]),
    st.randoms(),
)
def test_words_of_any_width_hold_each_field_where_the_manifest_says(shapes, lanes, random):
    fields, pitch = [], 0
    for width, signed in shapes:
        fields.append(TdataField("f", width, 0, signed, offset=pitch))
        pitch += -(-width // 8) * 8
    tdata = Tdata("output", tuple(fields), pitch * lanes, lanes)
    codes = [
        [random.getrandbits(f.width) - f.signed * 2 ** (f.width - 1) for f in fields]
        for _ in range(lanes)
    ]
    word = sum(
        code % 2 ** (-(-field.width // 8) * 8) << lane * pitch + field.offset
        for lane, row in enumerate(codes)
        for code, field in zip(row, fields, strict=True)
    )
    assert in_hex(tdata.pack(np.array(codes))) == [f"{word:0{tdata.width // 4}x}"]
    assert tdata.unpack(tdata.from_numbers([word])).tolist() == codes


@pytest.mark.filterwarnings("error", "ignore::eigenrac.model.errors.EigenracWarning")
@pytest.mark.parametrize(
    "text",
    [
        "// eigenrac-tdata 1 side=input width=32\nfff90078\n019a0eac\n",
        "Sample in Buffer,s_axis_tdata[31:0],s_axis_tvalid,s_axis_tlast\n"
        "Radix - UNSIGNED,HEX,HEX,HEX\n0,fff90078,1,0\n1,XXXXXXXX,0,0\n2,019a0eac,1,0\n",
        "s_axis_tdata,valid,note\nfff90078,1,go\n00000000,0,\n019a0eac,1,\n",
    ],
    ids=["hex", "ila", "table"],
)
def test_a_damaged_capture_gives_samples_or_one_line_of_error(read_as, damaged, text):
    assert read_as("a.csv", text, manifest=VERSION_1) == [120 - 7j, -340 + 410j]
    for data in damaged(text.encode(), 80):
        try:
            assert np.isfinite(read_as("a.csv", data, manifest=VERSION_1)).all()
        except InputError as error:
            assert "\n" not in str(error)


def test_a_manifests_fields_tell_where_they_lie():
    stored, manifest = json.loads(VERSION_1.read_text()), read_manifest(VERSION_1)
    for side in ("input", "output"):
        fields = getattr(manifest, side).fields
        assert [field.offset for field in fields] == [entry["offset"] for entry in stored[side]]
        assert [8 * field.bytes.start for field in fields] == [field.offset for field in fields]
