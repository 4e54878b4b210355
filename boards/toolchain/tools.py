"""Finding and running Yosys, nextpnr and the packers."""

import logging
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import threading
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from ...model.cache import cache_folder, caching
from ...model.errors import EigenracError

_COMPILING = re.compile(r"Preparing to run yowasp-([\w-]+)\.")
"""What YoWASP's runtime prints before it compiles a tool from WebAssembly."""


class ToolError(EigenracError):
    """A tool ran and failed. ``output`` is all that it printed."""

    def __init__(self, message: str, output: str = "") -> None:
        super().__init__(message)
        self.output = output


class Stalled(ToolError):
    """A tool was stopped, because it had fallen silent."""


Watch = Callable[[str], float | None]
"""Sees each line that a tool prints. It may return the seconds to wait for the next, at most."""


def _check_yowasp_cache() -> None:
    """YoWASP makes its folder only after minutes of compiling, and fails with a traceback."""
    variable = "YOWASP_CACHE_DIR" if "YOWASP_CACHE_DIR" in os.environ else "XDG_CACHE_HOME"
    folder = Path(os.environ.get("YOWASP_CACHE_DIR", user_cache_path("YoWASP", appauthor=False)))
    with caching(folder, variable):
        # One that is already filled may be read-only.
        if not any(folder.glob("yowasp_*")):
            tempfile.TemporaryFile(dir=folder).close()


def beside_interpreter(program: str) -> str | None:
    """The path of a program that pip installed with eigenrac, whatever PATH holds."""
    folders = (
        Path(sys.executable).parent,
        sysconfig.get_path("scripts"),
        sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user")),
    )
    return next(filter(None, (shutil.which(program, path=folder) for folder in folders)), None)


def chosen_tool(name: str) -> str | None:
    """The program that Amaranth's variable for a tool names, such as ``NEXTPNR_ECP5``, if any."""
    variable = name.upper().replace("-", "_")
    if not (wanted := os.environ.get(variable)):
        return None
    if (path := shutil.which(wanted)) is None:
        raise EigenracError(f"{variable} is {wanted!r}, which is no program: correct or unset it")
    return str(Path(path).absolute())


def find_tool(name: str) -> str:
    """The tested ``yosys``, ``nextpnr-ecp5``, ``icepack``... from pip, unless another is chosen.

    PATH is not searched, since what a system holds may be years old.
    """
    path = chosen_tool(name) or beside_interpreter(f"yowasp-{name}")
    if path is None:
        raise EigenracError(f"{name} is missing: reinstall eigenrac with pip, which brings it")
    return path


def _announce_compiling(line: str) -> None:
    # At this level Python prints it even if no one has set up logging.
    if tool := _COMPILING.match(line):
        wait = "a few minutes" if tool[1] == "yosys" else "up to a minute"
        logging.getLogger(__name__).warning(
            "%s is compiling itself for this computer, once only: that takes %s", tool[1], wait
        )


def run_program(
    name: str,
    command: Sequence[str],
    folder: Path,
    env: dict[str, str] | None = None,
    *,
    watch: Watch = lambda line: None,
) -> str:
    """Run ``command`` in ``folder`` and return its output, or raise its first line of error.

    ``watch`` sees each line as it is printed, and stops the program if it raises.
    """
    printed, silent = [], threading.Event()
    with subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        env=env,
    ) as process:

        def give_up() -> None:
            silent.set()
            process.kill()

        timer = threading.Timer(0, give_up)
        try:
            for line in process.stdout or ():
                timer.cancel()
                _announce_compiling(line)
                printed.append(line)
                if seconds := watch(line):
                    timer = threading.Timer(seconds, give_up)
                    timer.start()
        except BaseException:
            process.kill()
            raise
        finally:
            timer.cancel()
    output = "".join(printed)
    if silent.is_set():
        raise Stalled(f"{name} made no progress for {timer.interval:.0f} seconds", output)
    if process.returncode:
        lines = output.strip().splitlines() or [f"exit status {process.returncode}"]
        cause = next((line for line in lines if "error" in line.lower()), lines[-1])
        raise ToolError(f"{name} failed: {cause.strip()}", output)
    return output


@cache
def _version(path: str) -> str:
    try:
        output = run_program(path, [path, "--version"], cache_folder("tools"))
    except ToolError:
        # The packers have no such option.
        return "unknown"
    found = re.search(r"(?:Yosys|Version) (?:nextpnr-)?([^\s)]+)", output)
    return found[1] if found else "unknown"


def _compile_once(path: str) -> None:
    """A pip tool compiles itself on first use, and two first uses at once would collide."""
    if not Path(path).name.startswith("yowasp-"):
        return
    stamp = cache_folder("tools") / Path(path).name
    _check_yowasp_cache()
    identity = f"{path} {Path(path).stat().st_mtime_ns}"
    with FileLock(f"{stamp}.lock"):
        if not stamp.exists() or stamp.read_text() != identity:
            _version(path)
            stamp.write_text(identity)


def tool_version(name: str) -> str:
    """The version that ``yosys``, ``nextpnr-ice40`` or ``nextpnr-ecp5`` gives for itself."""
    path = find_tool(name)
    _compile_once(path)
    return _version(path)


def run_tool(
    name: str,
    arguments: Sequence[str],
    folder: Path,
    *,
    watch: Watch = lambda line: None,
) -> str:
    """Run a tool in ``folder`` and return its output. Name files relative to ``folder``."""
    path = find_tool(name)
    _compile_once(path)
    return run_program(name, [path, *arguments], folder, watch=watch)
