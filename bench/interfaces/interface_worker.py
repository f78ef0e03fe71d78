"""Usage: interface_worker.py SETUP CODE. Prints the CPU seconds of CODE; see Row for its names."""

import contextlib
import sys
import time
from pathlib import Path
from typing import Any

import numpy
import pandas


def main() -> None:
    setup, code = sys.argv[1:]
    runs, points = pandas.read_csv("runs.csv"), pandas.read_csv("points.csv")
    names: dict[str, Any] = {
        "numpy": numpy,
        "runs": runs,
        "points": points,
        "X": runs[points.columns].to_numpy(),
        "y": runs["y0"].to_numpy(),
        "queries": points.to_numpy(copy=True),
    }
    with contextlib.redirect_stdout(sys.stderr):
        if "sonde." in setup + code or "study." in code:
            # sonde imports narwhals on first use, and imports are not timed.
            exec("import narwhals, sonde", names)
            if Path("study.db").exists():
                names["study"] = names["sonde"].open("study.db")
        exec(setup, names)
        start = time.process_time()
        exec(code, names)
        seconds = time.process_time() - start
    print(seconds)


if __name__ == "__main__":
    main()
