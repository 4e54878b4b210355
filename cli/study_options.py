"""The flags of ``eigenrac study``. They stay text: the studies parse their lists and ranges."""

import argparse
from pathlib import Path
from typing import Any

from ..model.accuracy.stimuli import STIMULI
from ..model.config import ARCHITECTURES, CASES, ROUNDINGS
from .samples import add_input_options

_SWEEPS = (
    "An option shown with LIST takes a list (16,64), an inclusive range START:STOP[:STEP] "
    "(0:10:2), a range with a factor (16:1024:x4), or a list of those. Run the same command "
    "again to resume. With more values or a higher limit, it extends the folder."
)
_USERS = f"{', '.join(CASES)} (default 1234)"

# For each flag: its value's name if it takes a value, and its help.
_CORE = {
    "--users": ("LIST", _USERS),
    "--bits": ("LIST", "input width, 4 to 24 (default 16)"),
    "--guard-bits": ("LIST", "extra fraction bits, 0 to 6 (default 0)"),
    "--twiddle-bits": ("LIST", "twiddle width, 8 to 24 (default 18)"),
    "--rounding": ("LIST", f"{', '.join(ROUNDINGS)} (default even)"),
    "--arch": ("LIST", f"{', '.join(ARCHITECTURES)} (default: streaming where N allows)"),
    "--real": ("", "the cores for real samples (default: those for complex ones)"),
}
_OUTPUT = {
    "--output-bits": ("LIST", "widths to round the output to (default auto: the core's own)"),
    "--output-fraction-bits": ("LIST", "of the output (default auto: none can saturate)"),
}
_ENGINE = {
    "--engine": ("LIST", "float, fixed, rtl, board (default fixed)"),
    "--port": ("PORT", "the serial port of --engine board"),
    "--lanes": ("K", "samples a clock in --engine rtl: 1, 2, 4, 8, or 16 with --real (default 1)"),
}
_RUNNING = {
    "--seed": ("S", "of every point's random numbers (default 0)"),
    "--workers": ("K", "local processes (default: one for each core)"),
    "--scheduler": ("ADDRESS", "run on the Dask cluster there, with identical results"),
}
_FULL_SCALE = ("X", "the file's value of code 2^(bits-1) (default: as for decode)")
_BACK_OFF = "dB by which the signal is weakened; a negative value overdrives it (default 0)"
_WINDOW = "by SciPy's name, such as hann or kaiser:8, before the input's rounding (default none)"
_ACCURACY = {
    "what to measure": {
        "--block": ("LIST", "decoder, fft (default decoder)"),
        "--stimulus": ("LIST", f"{', '.join(STIMULI)}, or a file (default noise)"),
        "--input": ("FILE", "your own samples, as the stimulus `file`"),
        "--full-scale": _FULL_SCALE,
        "--back-off": ("LIST", _BACK_OFF),
        "--window": ("LIST", _WINDOW),
        "--frames": ("K", "for each point (default 1000, fewer above N = 4096, or all of a file)"),
    },
    "core options": {
        "--n": ("LIST", "samples in a frame (default 64)"),
        **_CORE,
        **_OUTPUT,
        **_ENGINE,
    },
}
_BER = {
    "the link": {
        "--ebn0": ("LIST", "in dB (default 0:14:2)"),
        "--mode": ("LIST", "single, token, full (default single)"),
        "--symbol-bits": ("LIST", "1 to 16 (default 2)"),
        "--senders": ("LIST", "who share the tokens (default: up to 4 in each eigenspace)"),
        "--signatures": ("LIST", "orthonormal, generated, integer (default orthonormal)"),
        "--skew": ("LIST", "chips by which one user is late, such as 0,0.1,1 (default: none)"),
        "--late-user": ("LIST", "who is late, 1 to 4 (default: the first of --users)"),
        "--min-errors": ("K", "a point stops once it has this many (default 1000)"),
        "--max-bits": ("K", "or once it has sent this many (default 1e6)"),
    },
    "core options": {
        "--n": ("LIST", "samples in a frame (default 16)"),
        **_CORE,
        # The study takes these only to say why the link has no use for them.
        **dict.fromkeys(_OUTPUT, ("LIST", argparse.SUPPRESS)),
        **_ENGINE,
    },
}
_WORDLENGTH = {
    "the requirement (one or more)": {
        "--target-sqnr": (
            "DB",
            "it counts the input's rounding and clipping, unless --bits has one value",
        ),
        "--target-sfdr": ("DB", "the same for the strongest output over the largest error in any"),
        "--max-error": ("LSB", "the derived bound on any output's error, for every input"),
        "--max-loss": ("DB", "the Eb/N0 that fixed point may cost the link"),
    },
    "the signal (default: full-scale noise)": {
        "--input": ("FILE", "your own samples"),
        "--full-scale": _FULL_SCALE,
        "--back-off": ("DB", _BACK_OFF),
        "--window": ("NAME", _WINDOW),
        "--frames": ("K", "the most frames to measure (default: all of a file)"),
    },
    "the link of --max-loss": {
        "--symbol-bits": ("B", "1 to 16 (default 2)"),
        "--mode": ("MODE", "single, token or full (default full)"),
        "--ebn0": ("DB", "where it works (default: where the bit error rate is 1e-6)"),
    },
    "the candidates": {
        "--n": ("N", "samples in a frame (default 64)"),
        "--block": ("BLOCK", "decoder or fft (default decoder)"),
        **_CORE,
        "--users": ("CASE", _USERS),
        "--arch": ("LIST", "streaming,lean lets the lean core compete (default: as N allows)"),
        "--bits": ("LIST", "input widths (default 4:24, or 16 for --max-error alone)"),
        "--guard-bits": ("LIST", "extra fraction bits (default 0:6)"),
        "--twiddle-bits": ("LIST", "twiddle widths (default 8:24)"),
        **_OUTPUT,
    },
    "the cost": {
        "--target": ("FAMILY", "ecp5 (18-bit DSP, the default), ice40 (16-bit) or generic (none)"),
        "--device": ("DEVICE", "route the finalists on this chip, such as up5k or ecp5-25f"),
        "--finalists": ("K", "the most cores to route (default 3)"),
    },
}
_STUDIES = {
    "accuracy": ("measure errors beside their prediction and their derived bound", _ACCURACY),
    "wordlength": ("find the cheapest core that meets a requirement", _WORDLENGTH),
    "ber": ("draw bit error rates against Eb/N0, beside exact theory", _BER),
}


def add_studies(parser: argparse.ArgumentParser) -> None:
    """Add each study. ``args.study_options`` names the flags that are its function's arguments."""
    studies = parser.add_subparsers(dest="study", metavar="STUDY", required=True)
    for name, (summary, groups) in _STUDIES.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        study = studies.add_parser(name, help=summary, description=description, epilog=_SWEEPS)
        about = "the folder for results.csv, the figures and report.html"
        study.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help=about)
        taken = ["output"]
        for title, flags in (groups | {"running": _RUNNING}).items():
            group = study.add_argument_group(title)
            for flag, (metavar, about) in flags.items():
                dest = "ebn0_db" if flag == "--ebn0" else None
                kind: dict[str, Any] = {"metavar": metavar} if metavar else {"action": "store_true"}
                taken.append(group.add_argument(flag, dest=dest, help=about, **kind).dest)
        if name != "ber":
            add_input_options(study)
        study.set_defaults(study_options=taken)
