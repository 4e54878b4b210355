"""``eigenrac synth``: area and routed clock of one core, as ``export`` writes it."""

import argparse
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from ..boards.devices import DEVICES, Device
from ..boards.toolchain.advice import AskedCore, naming_options
from ..boards.toolchain.fit import check_hard_blocks, remedies
from ..boards.toolchain.flow import tool_versions
from ..boards.toolchain.synthesis import counted_mhz, harness_cells, route_verilog
from ..files.output import whole_folder
from ..hdl import FFT
from ..hdl.export.axi import AxiStream
from ..hdl.export.folder import core_verilog
from ..hdl.export.spec import BlockSpec, Spec
from ..model.config import whole_number
from ..model.errors import InputError
from ..model.targets import TARGETS
from .blocks import add_block_options, block_spec
from .progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--device", choices=DEVICES, default="ecp5-25f", help="default ecp5-25f")
    add("--target", choices=TARGETS, help="as for export (default: what suits the device)")
    add("--seed", type=int, default=1, help="the placer's seed (default 1)")
    add("-o", "--output", type=Path, metavar="DIR", help="keep the netlist and the logs there")
    add_block_options(parser)


def _core(spec: Spec, device: Device, keeps_target: bool) -> AskedCore | None:
    """The FFT or the decoder that ``spec`` names, for the advice if it does not fit."""
    if not isinstance(spec, BlockSpec) or spec.link is not None:
        return None
    return AskedCore(
        spec.block,
        spec.config,
        spec.options,
        device,
        lambda config, options: AxiStream(replace(spec, config=config, options=options).build()),
        keeps_target,
        lambda axi: harness_cells(axi.input.width, axi.output.width, device),
    )


def run(args: argparse.Namespace) -> None:
    device = DEVICES[args.device]
    seed = whole_number("--seed", args.seed, range(1 << 31))
    if args.target == "ecp5" and device.family != "ecp5":
        raise InputError(f"the {device.name} has no ECP5 primitives: leave out --target")
    cycles = args.cycles_per_sample if args.block in ("fft", "decoder") else None
    spec = block_spec(
        args,
        lambda core: (
            args.target or (device.target_for(core.arch, cycles) if core else device.target)
        ),
    )
    block, config = spec.build(), getattr(spec, "config", None)
    reorders = args.order == "natural" and isinstance(block, FFT)
    advice = remedies(config, block.lanes, reorders=reorders, cycles_per_sample=cycles)
    core = _core(spec, device, args.target is not None)
    with naming_options(core):
        check_hard_blocks(block, device, advice)
    with (
        naming_options(core),
        whole_folder(args.output) if args.output else nullcontext() as folder,
        progress_bar("synthesis and routing", 2, "step") as advance,
    ):
        verilog = core_verilog(spec, "core", block)
        (usage,) = route_verilog(
            verilog,
            "core",
            device,
            clock="aclk",
            seeds=(seed,),
            folder=folder,
            progress=advance,
            advice=advice,
        )
    mhz = counted_mhz(usage, device)
    capped = f" (count on {mhz:g}: nextpnr does not time inside DSP and RAM blocks)"
    print(f"{' '.join(spec.words()[1:])}, routed on {device.name}")
    print(f"  clock       {usage.fmax_mhz:.1f} MHz{capped if mhz < usage.fmax_mhz else ''}")
    rate = mhz * spec.describe()["n"] / block.cycles_per_frame
    print(f"  throughput  {rate:{'.0f' if rate >= 100 else '.3g'}} Msample/s")
    print(f"  latency     {block.latency} cycles")
    print(f"  {'logic cells' if device.family == 'ice40' else 'LUTs':<11} {usage.lut}")
    print(f"  flip-flops  {usage.ff}")
    print(f"  DSP blocks  {usage.dsp}")
    print(f"  block RAMs  {usage.ram}")
    if usage.spram:
        print(f"  large RAMs  {usage.spram} of the {device.spram} with a single port")
    print(f"  tools       {', '.join(map(' '.join, tool_versions(device).items()))}")
