"""``eigenrac study``: sweeps of accuracy, word lengths and error rates."""

import argparse
import logging
from collections.abc import Callable
from contextlib import ExitStack, closing

from ..study import Study, accuracy_study, ber_study, wordlength_study
from ..study.terminal import results_text
from .samples import input_options
from .study_bars import StudyBars
from .study_options import add_studies

_STUDIES: dict[str, Callable[..., Study]] = {
    "accuracy": accuracy_study,
    "ber": ber_study,
    "wordlength": wordlength_study,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_studies(parser)


def run(args: argparse.Namespace) -> None:
    options = {name: getattr(args, name) for name in args.study_options}
    options = {name: value for name, value in options.items() if value is not None}
    if args.study != "ber":
        options["input_options"] = input_options(args)
    with closing(StudyBars()) as bars, ExitStack() as stack:
        if args.study == "ber":
            # A lab's link is the default where there is one, so None must reach the study.
            options |= {"mode": args.mode, "symbol_bits": args.symbol_bits, "watch": bars.watch}
        if args.scheduler is not None:
            # Dask logs pages of tracebacks about a lost scheduler, which one line reports here.
            stack.callback(logging.disable, logging.root.manager.disable)
            logging.disable(logging.ERROR)
        study = _STUDIES[args.study](**options, progress=bars.progress, command=args.command_line)
    print(results_text(study))
    print(f"Report: {args.output / 'report.html'}")
