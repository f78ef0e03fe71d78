"""The metrics of one output of one study, and the files that store them."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from .catalogue import CORPUS
from .tables import read_table, write_table

PEER_DIRECTORY = CORPUS / "results" / "peers"


@dataclass(frozen=True)
class Result:
    simulator: str
    seed: int
    output: str
    # `run`, or `refit` for a fit to the runs of another study.
    mode: str
    rmse: float
    coverage: float
    interval_score: float
    width: float
    verdict: str
    cpu_seconds: float
    validate_seconds: float
    # Only for the output of a goal. Regret is relative to the best value.
    regret: float | None = None
    optimum_held: bool | None = None
    model: str = ""


def load_results(path: Path) -> list[Result]:
    """Reads a directory of results, its results.json, or a compact CSV file."""
    rows: list[dict[str, Any]]
    if path.suffix == ".csv":
        tokens = ("simulator", "output", "mode", "verdict")
        rows = [
            {key: cell if key in tokens else json.loads(cell) for key, cell in row.items() if cell}
            for row in read_table(path)
        ]
    else:
        rows = json.loads((path / "results.json" if path.is_dir() else path).read_text())
    return [Result(**row) for row in rows]


def store_study_results(directory: Path, simulator: str, seed: int, results: list[Result]) -> None:
    """Replaces one study's results, so that a directory can be filled incrementally."""
    path = directory / "results.json"
    previous_results = load_results(path) if path.exists() else []
    retained = [
        result
        for result in previous_results
        if (result.simulator, result.seed) != (simulator, seed)
    ]
    temporary_path = path.with_suffix(".draft")
    temporary_path.write_text(
        json.dumps([asdict(result) for result in retained + results], indent=1)
    )
    temporary_path.replace(path)


def save_compact(path: Path, results: list[Result]) -> None:
    def format_cell(value: object) -> object:
        if isinstance(value, bool):
            return json.dumps(value)
        return f"{value:.5g}" if isinstance(value, float) else value

    rows = [asdict(r) for r in sorted(results, key=lambda r: (r.simulator, r.output, r.seed))]
    write_table(
        path, [{key: format_cell(row[key]) for key in row if key != "model"} for row in rows]
    )
