"""``study accuracy``: measured errors beside the expected ones and the derived bound."""

import math
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...model.accuracy.error_paths import BLOCKS
from ...model.accuracy.stimuli import LONGEST_ADVERSARIAL_FRAME, STIMULI
from ...model.errors import EigenracWarning, InputError
from ..engines import ENGINES, Hardware, swept_cores
from ..growth import Options
from ..plotting import spread
from ..session import SEEDS, Progress, command_for, open_session
from ..store import Row, Study
from ..sweep import (
    Point,
    Swept,
    config_of,
    count,
    grid,
    names,
    numbers,
    point_key,
)
from ..workers import Result
from .recording import file_options, open_recording, with_more_of
from .report import accuracy_page, accuracy_summary
from .shaping import BACK_OFF_DB, clipping_cure, saturation_of, window_names
from .task import FRAMES, AccuracyTask, default_frames

_FIGURES = (
    *("frames", "sqnr_db", "rms_lsb", "max_lsb", "bound_lsb", "bias_lsb"),
    *("expected_sqnr_db", "expected_rms_lsb", "expected_bias_lsb", "total_sqnr_db", "clipped"),
    *("sfdr_db", "total_sfdr_db", "enob", "level_dbfs", "expected_total_sqnr_db", "saturated"),
)
_MOST_SPECTRA = 4


def _row(point: Point, result: Result) -> Row:
    row = point | {name: result[name] for name in _FIGURES}
    row["crosstalk_db"] = max(result["crosstalk"].values(), default=None)
    return {**row, **result["crosstalk"]}


def _profile(point: Point, result: Result) -> dict[str, list[Row]]:
    """The tables of a study that has only this point."""
    users = [None] if point["block"] == "fft" else config_of(point).user_ids
    outputs = [
        {"user": user, "index": index}
        | {name: values[place][index] for name, values in result["outputs"].items()}
        for place, user in enumerate(users)
        for index in range(len(result["outputs"]["rms_lsb"][place]))
    ]
    return {"outputs": outputs, "histogram": list(result["histogram"])}


def _stages(point: Point, result: Result) -> list[Row]:
    """A row for each place. A place that only ever holds zero leaves all of its bits unused."""

    def unused_bits(place: Row) -> float:
        used = place["range_used"]
        return math.log2(1 / used) if used else float(place["width"])

    return [point | place | {"unused_bits": unused_bits(place)} for place in result["stages"]]


def _spectra(pairs: list[tuple[Point, Result]]) -> list[Row]:
    """A row for each bin of a few FFTs, which are spread over the sweep."""
    ffts = [(point, result["spectrum"]) for point, result in pairs if "spectrum" in result]
    return [
        point | {"bin": index} | {name: values[index] for name, values in spectrum.items()}
        for point, spectrum in spread(ffts, _MOST_SPECTRA)
        for index in range(len(spectrum["exact_dbfs"]))
    ]


def _take_file(
    chosen: Swept | None, path: Path | str | None
) -> tuple[Swept | None, Path | str | None]:
    """Split ``--stimulus`` into the names of stimuli, and the file that may be among them."""
    if not isinstance(chosen, Iterable | Path):
        return chosen, path
    named = []
    for text in map(str, [chosen] if isinstance(chosen, str | Path) else chosen):
        for word in [text] if Path(text).is_file() else text.split(","):
            if word.strip() in (*STIMULI, "file") or not (
                Path(word).suffix or Path(word).is_file()
            ):
                named.append(word)
            elif str(path := path or word) != word:
                raise InputError(f"a study takes one file, not {word} as well: run one for each")
    return None if path and not named else named, path


def _stimuli(chosen: Swept | None, has_file: bool) -> list[str]:
    stimuli = [] if chosen is None else names("stimulus", chosen, (*STIMULI, "file"))
    if "file" in stimuli and not has_file:
        raise InputError("the stimulus `file` needs its samples: give `--input FILE`")
    if has_file and "file" not in stimuli:
        stimuli.append("file")
    return stimuli or ["noise"]


def accuracy_study(
    output: Path | str | None = None,
    *,
    n: Swept | None = None,
    users: Swept | None = None,
    bits: Swept | None = None,
    guard_bits: Swept | None = None,
    twiddle_bits: Swept | None = None,
    rounding: Swept | None = None,
    arch: Swept | None = None,
    output_bits: Swept | None = None,
    output_fraction_bits: Swept | None = None,
    real: bool = False,
    block: Swept = "decoder",
    stimulus: Swept | None = None,
    back_off: Swept | None = None,
    window: Swept | None = None,
    frames: int | None = None,
    input: Path | str | None = None,
    input_options: Mapping[str, Any] | None = None,
    full_scale: float | None = None,
    engine: Swept = "fixed",
    port: str | None = None,
    lanes: int = 1,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    command: str | None = None,
) -> Study:
    """Measure each core on each stimulus, and write the study into the folder ``output``, if given.

    The arguments are the flags of ``eigenrac study accuracy``, and ``None`` is a flag's default.
    ``input_options`` go to :func:`~eigenrac.files.open_samples`. The table ``stages`` has a row
    for each place in each point's core. A study of one point also has the tables ``outputs``, with
    the error at each output index, and ``histogram``. The table ``spectrum`` has each bin of up to
    four FFTs.
    """
    engines = names("engine", engine, ENGINES)
    cores = {"n": n, "users": users, "bits": bits, "guard_bits": guard_bits}
    cores |= {"twiddle_bits": twiddle_bits, "rounding": rounding, "arch": arch, "real": real}
    cores |= {"output_bits": output_bits, "output_fraction_bits": output_fraction_bits}
    hardware = Hardware.of(engines, port, lanes, real=real)
    axes = swept_cores(cores, 64, hardware)
    stimulus, input = _take_file(stimulus, input)
    axes["block"] = names("block", block, BLOCKS)
    axes |= {"stimulus": _stimuli(stimulus, input is not None), "engine": engines}
    axes["back_off_db"] = numbers("back_off", 0 if back_off is None else back_off, *BACK_OFF_DB)
    axes["window"] = window_names(window, axes["n"])
    if frames is not None or input is None:
        frames = count("frames", default_frames(axes["n"]) if frames is None else frames, FRAMES)
    seed = count("seed", seed, SEEDS)
    reading, full_scale = file_options(input, input_options, full_scale)

    def settle(point: Point) -> Point:
        if point["stimulus"] == "adversarial" and point["n"] > LONGEST_ADVERSARIAL_FRAME:
            raise InputError(
                f"the adversarial search stops at N = {LONGEST_ADVERSARIAL_FRAME}, not "
                f"{point['n']}: lower `--n`, or use `--stimulus worst`"
            )
        return hardware.with_core(point)

    points = grid(axes, settle)
    options: dict[str, Any] = axes | {"frames": frames, "seed": seed, "full_scale": full_scale}
    typed = options | {"input": input} | hardware.options() | reading
    command = command or command_for("accuracy", typed, output)

    with ExitStack() as stack:
        recording = stack.enter_context(open_recording(input, axes, frames, reading))
        if recording is not None:
            options["samples"] = recording.digest

        def restate(old: Options) -> Options:
            """A study may gain a file, or more of its file."""
            if "samples" not in old:
                return {**old, "samples": options.get("samples"), "full_scale": full_scale}
            return with_more_of(recording, old)

        session = stack.enter_context(
            open_session(
                "accuracy", options, output, workers, scheduler, progress, command, restate
            )
        )
        task = AccuracyTask(seed, frames, hardware, recording, full_scale, profile=len(points) == 1)
        results: dict[str, Result] = {}
        # A cluster's workers need not see this machine's files or its serial ports.
        for step, of_file in (("measuring", False), ("measuring the file", True)):
            some = [point for point in points if (point["stimulus"] == "file") == of_file]
            where = "this process" if port else "this machine" if of_file else "anywhere"
            found = session.run(step, task, some, where, task.judge)
            results |= dict(zip(map(point_key, some), found, strict=True))
        pairs = [(point, results[point_key(point)]) for point in points]
        rows = [_row(point, result) for point, result in pairs]
        worst = max(rows, key=lambda row: row["clipped"])
        if worst["clipped"]:
            cure = clipping_cure(worst["stimulus"] == "file", worst["back_off_db"])
            message = f"up to {worst['clipped']} samples of a point clipped: {cure}"
            warnings.warn(message, EigenracWarning, stacklevel=2)
        worst = max(rows, key=lambda row: row["saturated"])
        if worst["saturated"]:
            where = "at the worst point, " * bool(rows[1:])
            message = where + saturation_of(worst, worst["frames"])
            warnings.warn(message, EigenracWarning, stacklevel=2)
        tables = {"stages": [row for pair in pairs for row in _stages(*pair)]}
        tables |= {"spectrum": _spectra(pairs)} | (_profile(*pairs[0]) if task.profile else {})
        return session.finish(rows, tables, accuracy_summary(rows), accuracy_page)
