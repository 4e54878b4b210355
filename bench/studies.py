"""Time and peak memory of each study with its default options, and of a long sweep.

    python bench/studies.py

The status is 1 if a study takes a minute or more, or if a hundred times the frames take a tenth
more memory.
"""

import json
import os
import sys
import tempfile
import time

LIMIT_S = 60
COMMAND = "import sys; from eigenrac.cli.main import main; sys.exit(main())"
DEFAULTS = [
    "accuracy",
    "ber",
    "ber --mode token",
    "wordlength --target-sqnr 70",
    "wordlength --max-error 1",
    "wordlength --max-loss 0.1",
]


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


def main() -> int:
    slowest = max(measure(study)["wall_s"] for study in DEFAULTS)
    growth = 0.0
    for study in ("accuracy --frames {}e3", "ber --ebn0 30 --max-bits {}e5"):
        short, long = (measure(study.format(scale))["peak_mb"] for scale in (1, 100))
        growth = max(growth, long / short)
    return int(slowest >= LIMIT_S or growth >= 1.1)


if __name__ == "__main__":
    sys.exit(main())
