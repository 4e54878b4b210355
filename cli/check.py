"""``eigenrac check``: an exported core's captured output, against the model's."""

import argparse
from pathlib import Path

from ..files.link import read_link
from ..files.options import RADIXES
from ..hdl.export.check import check_capture
from ..model.errors import EigenracError
from .progress import progress_bar

_OPTIONS = (
    *("input_columns", "output_columns", "skip_input", "skip_output", "partial"),
    *("format", "radix", "skip_lines", "inverse", "gain"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="s_axis_tdata: a hex file, or an analyser's export")
    add("output", type=Path, metavar="OUT", help="m_axis_tdata; one capture can be IN and OUT")
    add("--manifest", type=Path, required=True, metavar="FILE", help="the export's manifest.json")
    add("--partial", action="store_true", help="one file was cut short: compare what both cover")
    for side, file in (("input", "IN"), ("output", "OUT")):
        add(f"--skip-{side}", type=int, default=0, metavar="K", help=f"transfers to skip in {file}")
    add = parser.add_argument_group("for what the files do not say").add_argument
    for side, file in (("input", "IN"), ("output", "OUT")):
        add(f"--{side}-columns", metavar="LIST", help=f"of {file}, such as probe0,valid=probe1")
    add("--format", help="such as hex or text (default: by each file's name and first lines)")
    add("--radix", type=int, choices=RADIXES, help="of the words")
    add("--skip-lines", type=int, metavar="K", help="lines to skip at the top of each file")
    add("--inverse", action="store_true", help="s_axis_tuser was high, and is not in IN")
    add("--link", type=Path, metavar="FILE", help="as for export, for the link's blocks")
    add("--gain", type=int, metavar="CODE", help="the value on the receiver's gain port")


def run(args: argparse.Namespace) -> None:
    options = {name: getattr(args, name) for name in _OPTIONS}
    link = None if args.link is None else read_link(args.link)
    with progress_bar("checking", None, " transfers") as advance:
        found = check_capture(
            args.manifest, args.input, args.output, link=link, progress=advance, **options
        )
    compared = f"{found.transfers} transfers in {found.frames} frame{'s' * (found.frames != 1)}"
    if found.passed:
        print(f"PASS: all {compared} equal the model")
        return
    how = f"{found.wrong} of {compared} differ"
    if not found.wrong:
        how = "the lengths differ, or the handshake is broken"
    print(f"FAIL at frame {found.frame}, index {found.index}: {how}")
    raise EigenracError(found.failure)
