"""A core as one Verilog file with AXI4-Stream ports, and the files that go with it."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ...files import SampleSource, open_samples
from ...files.export.layout import Tdata, in_hex
from ...files.export.manifest import manifest_entries, read_manifest
from ...files.output import replacing_folder
from ...model.codes import Codes
from ...model.compiled.source import portable_source
from ...model.config import Config
from ...model.errors import InputError
from ...model.link import Link
from ..block import Block
from ..link import Transmitter
from ..options import Options
from .axi import AxiStream
from .gain import worked_gain
from .iterative import describe_form
from .names import check_module_name
from .recording import check_vectors, read_options, takes_samples, write_vectors
from .spec import BlockSpec, Spec, make_spec
from .vectors import Frame, split_outputs
from .verilog import TIMESCALE, primitive_models, to_verilog

# How each file of an export starts, by the end of its name. `{}` is the top module.
_OPENINGS = {
    ".v": r"// {}, made by eigenrac ",
    "_tb.v": r"// A self-checking test bench for {}, with .*eigenrac's integer model",
    "_models.v": r"`timescale .*\n/\* verilator lint_save \*/\n(?:.*\n){{5,7}}// Simulation only",
    "_model.c": r"/\* The bit-accurate C model of {}\.\n \* Made by eigenrac ",
    "_model.h": r"/\* The bit-accurate C model of {}\.\n \* Made by eigenrac ",
    "_pkg.sv": r"// The fields of {}'s tdata, .*\n// Made by eigenrac ",
    ".core": r"CAPI=2:\nname: eigenrac:ip:{}:",
    "datasheet.md": r"(?s)# \w+\n.*\nMade by eigenrac ",
    "_input.hex": r"// eigenrac-tdata ",
    "_expected.hex": r"// eigenrac-tdata ",
}


def _manifest(spec: Spec, axi: AxiStream, name: str) -> dict[str, Any]:
    block = axi.block
    facts = {"top": name, "block": spec.block, **spec.describe(), "target": spec.options.target}
    facts |= {"latency": block.latency, "cycles_per_frame": block.cycles_per_frame}
    if isinstance(spec, BlockSpec):
        facts |= describe_form(spec, block)
    if isinstance(block, Transmitter):
        facts["half_step"] = float(f"{block.half_step:.9g}")
    return manifest_entries(facts, axi.input, axi.output, block.controls)


def _command(spec: Spec, name: str) -> str:
    """The command that makes this core, with no path in it."""
    named = ["--name", name] * (name != f"eigenrac_{spec.block}")
    return " ".join(["eigenrac", "export", *spec.words(), *named, "-o", "DIR"])


def _literals(tdata: Tdata, codes: Codes, last: bool, users: Sequence[int], bits: int) -> list[str]:
    """A frame's transfers as Verilog numbers ``{tuser, tlast, tdata}``.

    ``last`` is the final ``tlast``, and ``users`` has each ``tuser``, which has so many ``bits``.
    """
    words = in_hex(tdata.pack(codes))
    return [
        f"{tdata.width + 1 + bits}'h{2 * user + (last and k == len(words) - 1)}_{word}"
        for k, (word, user) in enumerate(zip(words, users, strict=True))
    ]


def _bench_vectors(axi: AxiStream, frames: Sequence[Frame], framed: bool) -> dict[str, Any]:
    block, stimulus, expected = axi.block, [], []
    bits = len(block.output_flags) - 1
    for number, frame in enumerate(frames):
        # Neither must matter: every other whole frame lacks its tlast, and tuser flips within it.
        last = frame.short or number % 2 == 1 or not framed
        later = [block.direction_port and not frame.inverse] * (
            len(frame.inputs) // block.lanes - 1
        )
        stimulus += _literals(axi.input, frame.inputs, last, [frame.inverse, *later], 1)
        codes, saturated = split_outputs(
            frame.outputs, len(block.output_fields), block.output_lanes
        )
        expected += _literals(
            axi.output, codes, True, [2 * x + frame.short for x in saturated], bits
        )
    return {"stimulus": stimulus, "expected": expected, "user_bits": bits}


def _render(template: str, **facts: Any) -> str:
    loader = PackageLoader(__package__)
    options: dict[str, Any] = {"trim_blocks": True, "keep_trailing_newline": True}
    environment = Environment(loader=loader, undefined=StrictUndefined, **options)
    return environment.get_template(f"{template}.j2").render(**facts)


def _core_text(spec: Spec, name: str, axi: AxiStream) -> str:
    modules = to_verilog(axi, name).removeprefix(TIMESCALE)
    facts = {"name": name, "command": _command(spec, name), "version": version("eigenrac")}
    return _render("core.v", modules=modules, **facts)


def core_verilog(spec: Spec, name: str, block: Block | None = None) -> str:
    """The one file to synthesise, with the top module ``name``."""
    return _core_text(spec, name, AxiStream(block or spec.build()))


def _c_model(spec: Spec, axi: AxiStream, manifest: Mapping[str, Any]) -> dict[str, str]:
    """The C model of an FFT or a decoder, and the package that imports it, by file name."""
    if not isinstance(spec, BlockSpec) or spec.link is not None:
        return {}
    name = manifest["top"]
    origin = f"Made by eigenrac {version('eigenrac')} with: {_command(spec, name)}"
    options = {key: manifest[key] for key in ("order", "inverse", "direction_port")}
    facts = {"name": name, "manifest": manifest, "input": axi.input, "output": axi.output}
    facts["output_samples"] = spec.config.bins if spec.block == "fft" else spec.config.n
    return portable_source(spec.config, spec.block, name, origin=origin, **options) | {
        f"{name}_pkg.sv": _render("pkg.sv", origin=origin, **facts)
    }


def _texts(
    spec: Spec,
    axi: AxiStream,
    verilog: str,
    manifest: Mapping[str, Any],
    frames: Sequence[Frame],
    controls: Mapping[str, int],
) -> dict[str, str]:
    """The text of each file of an export, by file name."""
    name = manifest["top"]
    models, c_model = primitive_models(verilog), _c_model(spec, axi, manifest)
    core = spec if isinstance(spec, BlockSpec) else None
    facts = {
        "name": name,
        "manifest": manifest,
        "config": core and core.config,
        "command": _command(spec, name),
        "version": version("eigenrac"),
        "has_models": bool(models),
        "has_large_rams": 'ram_style = "huge"' in verilog,
        "has_c_model": bool(c_model),
        "transfers_in": len(frames[0].inputs) // axi.block.lanes,
        "transfers_out": len(frames[0].outputs) // axi.block.output_lanes,
        "gain": core
        and core.link
        and core.block == "receiver"
        and worked_gain(core.link, core.config),
    }
    ties = {c.name: f"{c.width}'h{controls[c.name] % (1 << c.width):x}" for c in axi.block.controls}
    vectors = _bench_vectors(axi, frames, framed=core is not None)
    texts = {
        f"{name}.v": verilog,
        f"{name}_tb.v": _render("bench.v", ties=ties, **facts, **vectors),
        f"{name}.core": _render("fusesoc.core", **facts),
        "datasheet.md": _render("datasheet.md", **facts),
        "manifest.json": json.dumps(manifest, indent=2) + "\n",
    }
    return texts | ({f"{name}_models.v": models} if models else {}) | c_model


def _looks_exported(path: Path) -> bool:
    """Whether a file has the name and the opening lines of one that some export wrote."""
    if path.name == "manifest.json":
        try:
            return bool(read_manifest(path))
        except InputError:
            return False
    if not (endings := [ending for ending in _OPENINGS if path.name.endswith(ending)]):
        return False
    with path.open(encoding="utf-8", errors="replace") as file:
        head = file.read(2000)
    return any(
        re.match(_OPENINGS[ending].format(re.escape(path.name.removesuffix(ending))), head)
        for ending in endings
    )


def export_core(
    block: str,
    config: Config | None,
    folder: Path | str,
    *,
    order: str = "natural",
    target: str = "generic",
    name: str | None = None,
    link: Link | None = None,
    lanes: int = 1,
    inverse: bool = False,
    direction_port: bool = False,
    cycles_per_sample: int | None = None,
    stream: int = 0,
    vectors: SampleSource | Path | str | None = None,
    full_scale: float | None = None,
    tail: str = "refuse",
) -> list[Path]:
    """Write the ``fft``, ``decoder``, ``receiver``, ``transmitter`` or ``noise`` into ``folder``.

    The options are those of ``eigenrac export``. ``config`` is ``None`` for the noise generator.
    ``vectors`` is a file of samples for the test bench, or one that ``open_samples`` has opened.
    ``tail`` is ``refuse``, ``pad`` or ``trim``, for a last part of a frame in it.

    The files replace those of any earlier export there. Returns their paths, with the one to
    synthesise first.
    """
    options = Options(target, order, lanes, inverse, direction_port, (), cycles_per_sample)
    spec = make_spec(block, config, options, link, stream)
    return export_spec(spec, folder, name, vectors, full_scale, tail)


def export_spec(
    spec: Spec,
    folder: Path | str,
    name: str | None,
    vectors: SampleSource | Path | str | None,
    full_scale: float | None,
    tail: str,
) -> list[Path]:
    """Do what :func:`export_core` does, for a block that a spec describes."""
    name = f"eigenrac_{spec.block}" if name is None else check_module_name(name)
    if vectors is None and (full_scale is not None or tail != "refuse"):
        raise InputError(
            "`--full-scale`, `--pad` and `--trim` are for your own samples: add `--vectors FILE`"
        )
    with ExitStack() as stack:
        if vectors is not None and not isinstance(vectors, SampleSource):
            vectors = stack.enter_context(open_samples(vectors, **read_options(spec, tail)))
        inputs = vectors.paths if vectors else ()
        if vectors:
            # Refuse at once what would fail after the Verilog is made.
            check_vectors(takes_samples(spec), vectors, tail)
        staging = stack.enter_context(
            replacing_folder(folder, "export", looks_ours=_looks_exported, inputs=inputs)
        )
        axi = AxiStream(spec.build())
        verilog = _core_text(spec, name, axi)
        manifest, hex_files = _manifest(spec, axi, name), []
        if vectors is None:
            frames, controls = spec.vectors()
        else:
            own = write_vectors(takes_samples(spec), axi, staging / name, vectors, full_scale, tail)
            frames, controls, manifest["vectors"] = own.frames, own.controls, own.entry
            hex_files = [own.entry["input"], own.entry["expected"]]
        texts = _texts(spec, axi, verilog, manifest, frames, controls)
        for file, text in texts.items():
            (staging / file).write_text(text, encoding="utf-8", newline="\n")
    return [Path(folder) / file for file in (*texts, *hex_files)]
