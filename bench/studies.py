"""Time and peak memory of each study with its default options, and of a long sweep.

    python bench/studies.py
    python bench/studies.py --against CHECKOUT

The status is 1 if a study takes a minute or more, or if a hundred times the frames take a tenth
more memory.

With --against, it instead times long studies on one core in this tree and in a checkout of 0.2, in
turn, and splits their CPU time into the engine, the rest of the measuring, and the report. It also
times the whole command. The "cold" figures start with an empty cache of compiled models, and count
the compiler. The status is then 1 if a result differs, or if any measuring is less than 2.5 times
as fast with the cache that earlier runs have left.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import matplotlib

LIMIT_S = 60
COMMAND = "import sys; from eigenrac.cli.main import main; sys.exit(main())"
DEFAULTS = [
    "accuracy",
    "ber",
    "ber --mode token",
    "wordlength --target-sqnr 70",
    "wordlength --max-error 1",
    "wordlength --max-loss 0.1",
    "wordlength --target-sqnr 60 --back-off 15 --window hann",
]

SPEEDUP = 2.5
ROUNDS = 3
LONG = [
    "accuracy --frames 1e5",
    "accuracy --n 1024 --bits 12,16 --frames 3000",
    "accuracy --n 256 --block fft --frames 3e4",
    "ber --ebn0 14 --max-bits 1e7",
    "ber --ebn0 14 --max-bits 4e7 --mode full --n 64",
    "ber --ebn0 20 --max-bits 2e6 --mode token",
]
# The clocks go on the engine's calls, on the points, and on the report. Imports count only in the
# whole command.
TIMED = """
import json, resource, sys, time
import scipy.linalg, scipy.special
from eigenrac.cli.main import main
from eigenrac.model import CodeEngine
from eigenrac.study import load_study, session

spent = {"engine_s": 0.0, "measuring_s": 0.0, "report_s": 0.0}

def cpu():
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

def clock(owner, name, part):
    function = getattr(owner, name)
    def timed(*args, **kwargs):
        start = cpu()
        result = function(*args, **kwargs)
        spent[part] += cpu() - start
        return result
    setattr(owner, name, timed)

clock(CodeEngine, "decode_codes", "engine_s")
clock(CodeEngine, "fft_codes", "engine_s")
clock(session.Session, "run", "measuring_s")
clock(session.Session, "finish", "report_s")
assert main(sys.argv[1:]) == 0
spent["command_s"] = cpu()
print(json.dumps([spent, load_study(sys.argv[-1]).rows]))
"""


def measure(study: str) -> dict[str, float]:
    """Run a study in a process of its own. Its CPU time includes its workers'."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-c", COMMAND, "study", *study.split(), "-o", folder]
        quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
        start = time.perf_counter()
        pid = os.posix_spawn(sys.executable, words, os.environ, file_actions=quiet)
        _, status, usage = os.wait4(pid, 0)
        if status:
            raise SystemExit(f"`eigenrac study {study}` failed")
        figures = {
            "wall_s": round(time.perf_counter() - start, 1),
            "cpu_s": round(usage.ru_utime + usage.ru_stime, 1),
            "peak_mb": round(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6),
        }
    print(json.dumps({"study": study, **figures}), flush=True)
    return figures


def split(
    tree: Path, study: str, *, cold: bool = False
) -> tuple[dict[str, float], list[dict[str, object]]]:
    """Run a study with the source in ``tree``. Returns the seconds of each part, and the rows."""
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder, "eigenrac")
        package.mkdir()
        for source in (tree / "package" / "__init__.py", *tree.glob("*/py.typed")):
            source = source.parent if source.name == "py.typed" else source
            (package / source.name).symlink_to(source.resolve())
        words = [
            sys.executable,
            "-c",
            TIMED,
            "study",
            *study.split(),
            "--workers",
            "1",
            "-o",
            "out",
        ]
        one_core = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
        settings = os.environ | one_core | ({"XDG_CACHE_HOME": folder} if cold else {})
        if cold:
            # Matplotlib's list of fonts must not start cold too.
            settings["MPLCONFIGDIR"] = matplotlib.get_cachedir()
        printed = subprocess.check_output(words, cwd=folder, env=settings, text=True)
    spent, rows = json.loads(printed.splitlines()[-1])
    return spent, rows


def same(old: object, new: object) -> bool:
    """Whether two cells agree, but for the last of their 8 digits."""
    return old == new or (isinstance(old, float) and math.isclose(old, new, rel_tol=2e-7))


def compare(checkout: Path, study: str) -> bool:
    """Print the best of a few rounds in each tree. Returns whether the study meets its target."""
    trees = (checkout, Path(__file__).parents[1])
    rounds = [[split(tree, study) for tree in trees] for _ in range(ROUNDS)]
    before, now = (
        {part: round(min(spent[part] for spent, _ in runs), 2) for part in runs[0][0]}
        for runs in zip(*rounds, strict=True)
    )
    pairs = zip(*(rows for _, rows in rounds[-1]), strict=True)
    agree = all(same(old[name], new[name]) for old, new in pairs for name in old)
    speedup = round(before["measuring_s"] / now["measuring_s"], 2)
    figures = {"speedup": speedup, "same_results": agree, "before": before, "now": now}
    cold, _ = split(trees[1], study, cold=True)
    figures["cold"] = {part: round(seconds, 2) for part, seconds in cold.items()}
    print(json.dumps({"study": study, **figures}), flush=True)
    return agree and speedup >= SPEEDUP


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="a checkout of 0.2")
    if checkout := parser.parse_args().against:
        met = [compare(checkout, study) for study in LONG]
        return int(not all(met))
    slowest = max(measure(study)["wall_s"] for study in DEFAULTS)
    growth = 0.0
    for study in ("accuracy --frames {}e3", "ber --ebn0 30 --max-bits {}e5"):
        short, long = (measure(study.format(scale))["peak_mb"] for scale in (1, 100))
        growth = max(growth, long / short)
    return int(slowest >= LIMIT_S or growth >= 1.1)


if __name__ == "__main__":
    sys.exit(main())
