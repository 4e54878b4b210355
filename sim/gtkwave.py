"""A GTKWave save file that shows only a block's ports, of all the signals in its waveform."""

from pathlib import Path

from vcd.gtkw import GTKWSave

from ..hdl.block import Block
from .pins import input_columns, output_columns, wave_name

_MARK = "The ports of an eigenrac block."


def _paths(waveform: Path) -> dict[str, str]:
    """The full name of each signal in a VCD file, by its own. The outermost of a name wins."""
    scopes: list[str] = []
    found: dict[str, list[str]] = {}
    with waveform.open(encoding="utf-8") as lines:
        for words in map(str.split, lines):
            if words[:1] == ["$enddefinitions"]:
                break
            if words[:1] == ["$scope"]:
                scopes.append(words[2])
            elif words[:1] == ["$upscope"]:
                scopes.pop()
            elif words[:1] == ["$var"]:
                path = [*scopes, words[4] + f"[{int(words[2]) - 1}:0]" * (words[2] != "1")]
                found[words[4]] = min(found.get(words[4], path), path, key=len)
    return {name: ".".join(path) for name, path in found.items()}


def write_port_view(block: Block, waveform: Path, name: Path) -> None:
    """Write the save file beside a staged ``waveform``, which is to have that ``name``.

    A save file that the user has made or saved again is left alone.
    """
    view, paths = name.with_suffix(".gtkw"), _paths(waveform) if waveform.is_file() else {}
    if view == name or "clk" not in paths:
        return
    if view.exists() and _MARK not in view.read_text(encoding="utf-8", errors="replace"):
        return
    with waveform.with_suffix(".gtkw").open("w", encoding="utf-8") as file:
        save = GTKWSave(file)
        save.comment(_MARK)
        save.dumpfile(str(name))
        save.trace(paths["clk"])
        for side, columns in (("in", input_columns(block)), ("out", output_columns(block))):
            with save.group(side):
                for flag in ("valid", "ready"):
                    save.trace(paths[f"{side[0]}_{flag}"])
                for column in columns:
                    kind = "signed" if column.signed else "dec"
                    save.trace(paths[wave_name(side, column)], datafmt=kind)
