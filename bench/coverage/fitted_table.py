"""A table of runs on the unit cube, fitted and queried through sonde's command line."""

import argparse
import csv
import io
import json
import subprocess
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
ROOT = Path(__file__).resolve().parents[2]


def make_parser(description: str | None, seed_count: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", help="problems; by default all")
    parser.add_argument("--sonde", type=Path, default=ROOT / "build" / "sonde")
    parser.add_argument("--seeds", type=int, default=seed_count)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument(
        "--out", type=Path, default=ROOT / "build" / "coverage", help="its fits are reused"
    )
    return parser


def write_table(path: Path, points: Array, values: Array | None = None) -> None:
    header = [f"x{j + 1}" for j in range(points.shape[1])] + ([] if values is None else ["y"])
    rows = points if values is None else np.column_stack([points, values])
    np.savetxt(path, rows, fmt="%.9g", delimiter=",", header=",".join(header), comments="")


class FittedTable:
    def __init__(self, program: Path, directory: Path, points: Array, values: Array) -> None:
        self.program = program.resolve()
        self.directory = directory
        self.ranges = [f"factors.x{j + 1}={{range: [0, 1]}}" for j in range(points.shape[1])]
        if not (directory / "runs.db").exists():
            directory.mkdir(parents=True, exist_ok=True)
            write_table(directory / "runs.csv", points, values)
            self.call(["fit", "runs.csv", "--outputs", "y", "--db", "runs.db"], self.ranges)

    def call(self, arguments: list[str], overrides: list[str]) -> str:
        flags = [token for override in overrides for token in ("--set", override)]
        result = subprocess.run(
            [self.program, *arguments, *flags],
            cwd=self.directory,
            capture_output=True,
            text=True,
            check=False,
        )
        if result.returncode != 0:
            raise SystemExit(f"{self.directory}: {result.stderr}")
        return result.stdout

    def query(self, command: str, overrides: list[str]) -> Any:
        return json.loads(self.call([command, "runs.db", "--json"], overrides))

    def predict(self, points: Array, overrides: list[str]) -> dict[str, Array]:
        write_table(self.directory / "at.csv", points)
        text = self.call(["predict", "runs.db", "--at", "at.csv"], overrides)
        header, *rows = csv.reader(io.StringIO(text))
        return dict(zip(header, np.array(rows, dtype=float).T, strict=True))
