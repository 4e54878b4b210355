"""SigMF recordings: pairs and archives.

The ``sigmf`` package builds and validates the metadata that we write. Samples do not go through
it, because it loads a compressed archive whole, rescales integers and maps files into memory.
"""

import gzip
import hashlib
import json
import lzma
import math
import posixpath
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ..limits import METADATA_BYTES
from ..options import ReadOptions
from ..result import Result
from ..storage import Region, Storage, listed, parsing, warn
from ..table import SampleTable
from . import raw
from .archive import tar_members, zip_members
from .raw import raw_type
from .registry import FileFormat

ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
PAIR_SUFFIXES = META, DATA = (".sigmf-meta", ".sigmf-data")

Document = dict[str, Any]


def _document(name: str, size: int, load: Callable[[], bytes]) -> Document:
    if size > METADATA_BYTES:
        raise InputError(
            f"the metadata of {name} is {size} bytes, and the limit is {METADATA_BYTES}: "
            "remove its annotations"
        )
    data = load()
    try:
        try:
            document = json.loads(data)
        except UnicodeDecodeError:
            # An editor's code page can only have touched free text, such as a description.
            document = json.loads(data.decode("utf-8-sig", "replace"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"the metadata of {name} is not JSON ({error}): mend it") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise InputError(f"{name} has no 'global' object: name a SigMF recording")
    version = str(document["global"].get("core:version", "1"))
    if version.strip().lstrip("v").partition(".")[0] not in ("0", "1"):
        raise InputError(
            f"{name} is SigMF version {version[:20]!r}, and this release reads version 1: "
            "upgrade eigenrac"
        )
    return document


def _sibling(path: Path, suffix: str) -> Path:
    return path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)


def _dataset(name: str, document: Document) -> str | None:
    """The name of the data file, if the metadata gives one. It can only lie beside it."""
    dataset = document["global"].get("core:dataset")
    if dataset is None or (
        isinstance(dataset, str)
        and dataset.strip(".")
        and dataset.isprintable()
        and len(dataset.encode()) <= 255
        and not set(dataset) & set("/\\")
    ):
        return dataset
    raise InputError(f"core:dataset in {name} must be a file's name, with no folder: mend it")


def _locate(
    file: Region, storage: Storage, variable: str | None
) -> tuple[Document, Callable[[], Region]]:
    """The metadata, and a function that opens the data."""
    path = Path(file.name)
    if path.suffix.lower() == DATA:
        if not (meta := _sibling(path, META)).exists():
            raise InputError(
                f"{path} has no {meta.name} beside it: "
                "put it there, or give the sample type with `--format`, such as `--format cf32_le`"
            )
        return _locate(storage.open(meta), storage, None)[0], lambda: file
    head = file.head(512)
    packed = head.startswith((b"PK", b"\x1f\x8b", b"\xfd7z", b"BZh")) or b"ustar" in head[257:263]
    if packed or path.name.lower().endswith(ARCHIVE_SUFFIXES):
        with parsing(file.name, "a SigMF archive"):
            return _in_archive(file, storage, variable)
    document = _document(file.name, file.size, lambda: file.read(0, file.size))

    def open_data() -> Region:
        dataset = _dataset(file.name, document)
        data = path.with_name(dataset) if dataset else _sibling(path, DATA)
        if not data.is_file():
            raise InputError(f"the samples of {path} are missing: put {data.name} beside it")
        return storage.open(data)

    return document, open_data


def _in_archive(
    file: Region, storage: Storage, variable: str | None
) -> tuple[Document, Callable[[], Region]]:
    members = (zip_members if file.head(2) == b"PK" else tar_members)(file, storage)
    # macOS packs a `._name` beside each file.
    stems = [
        name.removesuffix(META)
        for name in members
        if name.endswith(META) and not posixpath.basename(name).startswith("._")
    ]
    if not stems:
        raise InputError(f"{file.name} holds no {META} file: name a SigMF archive")
    chosen = [stem for stem in stems if variable in (None, stem, posixpath.basename(stem))]
    if len(chosen) != 1:
        raise InputError(
            f"{file.name} holds the recordings {listed(stems)}: choose one with `--variable NAME`"
        )
    meta = members[chosen[0] + META]
    document = _document(file.name, meta.size, lambda: meta.open().read(meta.size))

    def open_data() -> Region:
        dataset = _dataset(file.name, document) or ""
        for name in (posixpath.join(posixpath.dirname(chosen[0]), dataset), chosen[0] + DATA):
            if name in members:
                with parsing(file.name, "a SigMF archive"):
                    return members[name].unpack()
        raise InputError(f"{file.name} holds metadata and no samples: pack both files")

    return document, open_data


def read_metadata(path: Path | str, *, variable: str | None = None) -> dict[str, Any]:
    """The ``global`` object of a SigMF recording. The samples need not be there.

    ``variable`` names the recording, in an archive of several.
    """
    with Storage() as storage:
        return dict(_locate(storage.open(Path(path)), storage, variable)[0]["global"])


def _count(name: str, holder: Document, key: str, lowest: int = 0) -> int:
    value = holder.get(key, lowest)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is not int or not lowest <= value < 1 << 62:
        raise InputError(f"{key} in {name} must be a whole number from {lowest} up: mend it")
    return value


def _check_sum(data: Region, expected: object, storage: Storage, policy: str) -> None:
    if expected is None or policy == "ignore":
        return
    digest = hashlib.sha512()
    for block in data.blocks():
        digest.update(block)
        storage.progress(len(block))
    if digest.hexdigest() != str(expected).lower():
        fact = f"{data.name} does not match its SHA-512 checksum, so it was changed or damaged"
        if policy == "refuse":
            raise InputError(f"{fact}: copy it again, or remove core:sha512 from the metadata")
        warn(fact)


def _samples_only(
    name: str, data: Region, document: Document, size: int, storage: Storage
) -> Region:
    """``data`` less the headers and the trailer that the metadata declares."""
    captures = document.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(item, dict) for item in captures):
        raise InputError(f"'captures' in {name} must be a list of objects: mend it")
    trailer = _count(name, document["global"], "core:trailing_bytes")
    data.part(0, trailer)
    data = data.part(0, data.size - trailer)
    runs, start, skipped = [], 0, 0
    for index, capture in enumerate(captures):
        if header := _count(name, capture, "core:header_bytes"):
            sample = _count(name, capture, "core:sample_start") if index else 0
            first = _count(name, document["global"], "core:offset") if index else 0
            end = skipped + (sample - first) * size
            runs.append(data.part(start, end - start))
            start, skipped = end + header, skipped + header
    runs = [run for run in runs if run.size] + [data.part(start)]
    if len(runs) == 1:
        return runs[0]
    return storage.spool(data.name, chain.from_iterable(run.blocks() for run in runs), data.size)


def read(file: Region, storage: Storage, options: ReadOptions) -> SampleTable:
    """The samples of a recording, a column for each channel."""
    document, open_data = _locate(file, storage, options.variable)
    name, fields = file.name, document["global"]
    datatype = str(fields.get("core:datatype")).strip().lower()
    if not datatype.startswith(("r", "c")) or raw_type(datatype) is None:
        raise InputError(
            f"core:datatype in {name} is {listed([fields.get('core:datatype', 'missing')])}: "
            "set it to a SigMF type, such as cf32_le or ri16_be"
        )
    channels = _count(name, fields, "core:num_channels", 1)
    data = open_data()
    _check_sum(data, fields.get("core:sha512"), storage, options.checksum)
    data = _samples_only(name, data, document, raw.sample_bytes(datatype) * channels, storage)
    rate = fields.get("core:sample_rate")
    return replace(
        raw.read(data, datatype, options, channels),
        name=name,
        metadata=fields,
        sample_rate=float(rate) if type(rate) in (int, float) and 0 < rate <= 1e12 else None,
    )


def _datatype(result: Result) -> str:
    part, is_complex = result.dtype.type(0).real.dtype, result.is_complex
    if result.datatype is not None:
        raw.sample_bytes(result.datatype)
        part, is_complex = raw_type(result.datatype) or (part, is_complex)
    bits = 8 * part.itemsize
    name = f"{part.kind}{bits}" if bits <= 32 or part.kind == "f" else "f64"
    order = "" if bits == 8 else "_be" if part.str[0] == ">" else "_le"
    return f"{'c' if is_complex else 'r'}{name}{order}"


def _metadata(result: Result, datatype: str) -> str:
    from sigmf import SigMFFile

    fields = {"core:recorder": "eigenrac", **result.metadata}
    fields |= {"core:datatype": datatype, "core:num_channels": result.channels}
    if result.sample_rate is not None:
        fields["core:sample_rate"] = result.sample_rate
    if result.extensions:
        fields["core:extensions"] = [dict(extension) for extension in result.extensions]
    recording = SigMFFile(global_info=fields)
    recording.add_capture(0)
    recording.validate()
    text = f"{recording.dumps()}\n"
    if len(text) > METADATA_BYTES:
        raise InputError(
            f"the metadata of {result.name} would be {len(text)} bytes, "
            f"and the limit is {METADATA_BYTES}: put less in it"
        )
    return text


def _tar_blocks(name: str, size: int, blocks: Iterator[Any]) -> Iterator[Any]:
    info = tarfile.TarInfo(name)
    info.size, info.mode = size, 0o644
    return chain([info.tobuf(tarfile.PAX_FORMAT)], blocks, [bytes(-size % tarfile.BLOCKSIZE)])


def write(path: Path, result: Result) -> None:
    """Write an archive if ``path`` has an archive's suffix, else a pair."""
    datatype = _datatype(result)
    meta = _metadata(result, datatype).encode()
    blocks = (chunk.data.cast("B") for chunk in raw.encode(result, result.instants(), datatype))
    suffix = next((end for end in ARCHIVE_SUFFIXES if path.name.lower().endswith(end)), None)
    if suffix is None:
        if path.suffix.lower() not in PAIR_SUFFIXES:
            path = path.with_name(path.name + META)
        _sibling(path, META).write_bytes(meta)
        with _sibling(path, DATA).open("wb") as file:
            file.writelines(blocks)
        return
    stem = path.name[: -len(suffix)].strip(".") or "recording"
    stem = f"{stem}/{stem}"
    if suffix.endswith(".zip"):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            with archive.open(stem + META, "w") as member:
                member.write(meta)
            with archive.open(stem + DATA, "w", force_zip64=True) as member:
                member.writelines(blocks)
        return
    openers: dict[str, Callable[[], Any]] = {
        ".sigmf": lambda: path.open("wb"),
        ".sigmf.gz": lambda: gzip.GzipFile(path, "wb", compresslevel=1, mtime=0),
        ".sigmf.xz": lambda: lzma.LZMAFile(path, "wb", preset=1),  # noqa: SIM115
    }
    with openers[suffix]() as tar:
        size = math.prod(result.shape) * raw.sample_bytes(datatype)
        tar.writelines(_tar_blocks(stem + META, len(meta), iter([meta])))
        tar.writelines(_tar_blocks(stem + DATA, size, blocks))
        tar.write(bytes(2 * tarfile.BLOCKSIZE))


FORMATS = [
    FileFormat(
        name="sigmf",
        suffixes=(*PAIR_SUFFIXES, *ARCHIVE_SUFFIXES),
        options=("variable",),
        read=read,
        write=write,
    )
]
