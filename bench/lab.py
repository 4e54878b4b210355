"""The lab's rate on each board, beside the integer model's, and its counts beside exact theory.

    python bench/lab.py

A rate is the bits for each cycle that the virtual board counted, times the clock that ``build``
gives the board. The status is 1 if a rate misses its target, or if a user's count leaves theory
outside its 99% interval.
"""

import json
import os
import sys
import time
from dataclasses import asdict

# The model is timed on one core.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

from scipy.stats import binomtest

from eigenrac.boards import BOARDS
from eigenrac.boards.gateware.pll import choose_pll
from eigenrac.model.lab import Lab
from eigenrac.sim.virtual_board import VirtualBoard
from eigenrac.study import Study, ber_study

TARGET_MBIT_S = {"icebreaker": 25, "ulx3s-25f": 250, "ulx3s-85f": 1000}
TARGET_SPEEDUP = 30
"""Over the compiled model on one core."""
EBN0_DB = "0,4,8,10,12,13.5"
"""4-PAM's rate is 8.7e-6 at the last."""


def on_board(port: str, ebn0_db: str, max_bits: int) -> Study:
    limits = {"max_bits": max_bits, "min_errors": 4000}
    return ber_study(engine="board", port=port, mode=None, ebn0_db=ebn0_db, **limits)


def built_mhz(name: str) -> float:
    board = BOARDS[name]
    input_mhz = board.make_platform().default_clk_frequency / 1e6
    wanted_mhz = board.default_mhz(board.lab().config.arch, lab=True)
    return float(choose_pll(board.family, input_mhz, wanted_mhz, board.baud).mhz)


def model_mbit_s(lab: Lab) -> float:
    """``--engine fixed`` on the lab's link, by CPU time: the best of three runs."""
    link = asdict(lab.config) | {"symbol_bits": lab.symbol_bits, "mode": lab.mode}
    rates = []
    for _ in range(3):
        start = time.process_time()
        (row,) = ber_study(**link, ebn0_db=14, max_bits=10**7, workers=1).rows
        rates.append(row["bits_sent"] / (time.process_time() - start) / 1e6)
    return float(max(rates))


def follows_theory(port: str) -> bool:
    inside = []
    for row in on_board(port, EBN0_DB, 4 * 10**7).tables["users"]:
        low, high = binomtest(row["errors"], row["bits_sent"]).proportion_ci(0.99)
        inside.append(bool(low <= row["theory"] <= high))
        shown = {name: row[name] for name in ("ebn0_db", "user", "errors", "ber", "theory")}
        print(json.dumps(shown | {"inside_99": inside[-1]}), flush=True)
    return all(inside)


def main() -> int:
    met = []
    for name, target in TARGET_MBIT_S.items():
        lab = BOARDS[name].lab()
        with VirtualBoard.of(name, design="lab") as virtual:
            (row,) = on_board(virtual.port, "14", 1000 * lab.round_bits).rows
            figures = {"bits_per_cycle": row["bits_sent"] / row["cycles"], "mhz": built_mhz(name)}
            figures["mbit_s"] = figures["bits_per_cycle"] * figures["mhz"]
            met.append(figures["mbit_s"] >= target)
            if name == "ulx3s-85f":
                figures["fixed_mbit_s"] = model_mbit_s(lab)
                figures["speedup"] = figures["mbit_s"] / figures["fixed_mbit_s"]
                met += [figures["speedup"] >= TARGET_SPEEDUP, follows_theory(virtual.port)]
        print(
            json.dumps({"board": name} | {k: round(v, 3) for k, v in figures.items()}), flush=True
        )
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
