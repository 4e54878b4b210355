"""A user's own samples as an export's test vectors."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...files import SampleSource
from ...files.export.layout import in_hex
from ...files.source import check_real
from ...model.codes import quantize
from ...model.errors import EigenracWarning, InputError
from .axi import AxiStream
from .gain import gain_code
from .spec import BlockSpec, Spec
from .vectors import Frame

BENCH_SAMPLES = 1 << 16
"""The most that the test bench holds. Simulators are slow to compile more."""


@dataclass(frozen=True)
class Recorded:
    """The ``frames`` for the test bench, the ``controls``, and the manifest's ``vectors`` entry."""

    frames: list[Frame]
    controls: dict[str, int]
    entry: dict[str, Any]


def takes_samples(spec: Spec) -> BlockSpec:
    """``spec``, or an error if its block's input is not samples."""
    if not isinstance(spec, BlockSpec) or spec.block == "transmitter":
        raise InputError(
            f"the input of `--block {spec.block}` is not samples: leave out `--vectors`"
        )
    return spec


def read_options(spec: Spec, tail: str) -> dict[str, Any]:
    """The options of ``open_samples`` that follow from the block."""
    config = takes_samples(spec).config
    return {"n": config.n, "bits": config.bits, "allow_partial": tail != "refuse"}


def check_vectors(spec: BlockSpec, source: SampleSource, tail: str) -> None:
    """Refuse samples that :func:`write_vectors` cannot take."""
    if spec.config.real and spec.link is None:
        check_real(source)
    source.frame_count(spec.config.n, tail)


def write_vectors(
    spec: BlockSpec,
    axi: AxiStream,
    stem: Path,
    source: SampleSource,
    full_scale: float | None,
    tail: str,
) -> Recorded:
    """Write ``STEM_input.hex`` and ``STEM_expected.hex``, a ``tdata`` word on each line.

    Samples become codes as they do for ``decode`` and ``fft``. The receiver takes their real parts.
    """
    n, bits = spec.config.n, spec.config.bits
    count = source.frame_count(n, tail)
    if full_scale is None:
        full_scale = source.full_scale(bits, count=min(count * n, source.count))
    controls = {"gain": gain_code(spec.link, spec.config, full_scale)} if spec.link else {}
    paths = {side: Path(f"{stem}_{side}.hex") for side in ("input", "expected")}
    kept: list[Frame] = []
    clipped = 0
    with paths["input"].open("wb") as inputs, paths["expected"].open("wb") as expected:
        inputs.write(axi.input.header.encode())
        expected.write(axi.output.header.encode())
        for frames in source.frames(n, tail):
            codes, more = quantize(frames.real if spec.link else frames, bits, full_scale)
            codes, clipped = codes[..., : len(axi.input.fields)], clipped + more
            outputs = spec.outputs(codes, controls)
            inputs.write("\n".join([*in_hex(axi.input.pack(codes)), ""]).encode())
            expected.write(
                "\n".join(
                    [*in_hex(axi.output.pack(outputs[..., : len(axi.output.fields)])), ""]
                ).encode()
            )
            kept += map(Frame, codes[: BENCH_SAMPLES // n - len(kept)], outputs)
    notices = {
        f"{clipped} of {count * n} samples clipped at `--full-scale {full_scale:g}`": clipped,
        f"the test bench takes the first {len(kept)} of the {count} frames in {source.name}; "
        "the hex files hold them all": count > len(kept),
    }
    for notice in filter(notices.get, notices):
        warnings.warn(notice, EigenracWarning, stacklevel=3)
    entry = {side: path.name for side, path in paths.items()}
    return Recorded(kept, controls, entry | {"frames": count, "full_scale": full_scale} | controls)
