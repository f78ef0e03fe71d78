"""Runs one study in its own directory, and scores it."""

import json
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from .brute_force import compute_optimum_row
from .catalogue import Simulator
from .hypercube import run_hypercube
from .results import Result
from .sampler import open_sampler
from .scoring import Prediction, compute_miss_distance, read_truths, score_predictions
from .sonde_process import SondeProcess
from .tables import read_table, write_table
from .tools import Toolchain


@dataclass(frozen=True)
class BenchmarkConfig:
    program: Path
    tools: Toolchain
    out: Path
    overrides: list[str]
    refit_from: Path | None
    uses_hypercube: bool


def get_study_directory(root: Path, simulator: Simulator, seed: int) -> Path:
    return root / simulator.name / str(seed)


def run_study(config: BenchmarkConfig, simulator: Simulator, seed: int) -> list[Result]:
    directory = get_study_directory(config.out, simulator, seed)
    shutil.rmtree(directory, ignore_errors=True)
    directory.mkdir(parents=True)
    study = simulator.study | {
        "seed": seed,
        "simulator": config.tools.get_simulator_section(simulator),
    }
    (directory / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    sonde = SondeProcess(config.program, directory, config.overrides)

    if config.refit_from:
        runs_file = get_study_directory(config.refit_from, simulator, seed) / "runs.csv"
        seconds = tell_runs(sonde, read_table(runs_file))
    elif config.uses_hypercube:
        seconds = tell_runs(sonde, run_hypercube(simulator, config.tools, seed, simulator.budget))
    else:
        seconds = sonde.call("run", "--quiet")
    seconds += sonde.call("predict", "--at", simulator.truth_file, output_file="predictions.csv")
    sonde.call("export", output_file="runs.csv")
    validate_seconds = sonde.call("validate", "--json", output_file="validate.json")

    truth = read_table(simulator.truth_file)
    predicted = read_table(directory / "predictions.csv")
    validated = read_json(directory / "validate.json")["outputs"]
    results = []
    for output in simulator.outputs:
        result = Result(
            simulator=simulator.name,
            seed=seed,
            output=output,
            mode="refit" if config.refit_from or config.uses_hypercube else "run",
            **asdict(
                score_predictions(read_predictions(predicted, output), read_truths(truth, output))
            ),
            verdict=validated[output]["trust"],
            cpu_seconds=seconds,
            validate_seconds=validate_seconds,
            model=validated[output].get("model", {}).get("description", ""),
        )
        is_goal = simulator.goal and simulator.goal[0] == output
        results.append(
            add_optimum_metrics(result, sonde, simulator, config.tools) if is_goal else result
        )
    return results


def tell_runs(sonde: SondeProcess, runs: Sequence[Mapping[str, object]]) -> float:
    # Rows with a run number would have to match runs that this study had asked for.
    rows = [
        {key: cell for key, cell in row.items() if key not in ("run", "batch", "fidelity")}
        for row in runs
    ]
    write_table(sonde.directory / "told.csv", rows)
    return sonde.call("tell", "told.csv")


def add_optimum_metrics(
    result: Result, sonde: SondeProcess, simulator: Simulator, tools: Toolchain
) -> Result:
    assert simulator.goal
    output, sign = simulator.goal
    sonde.call("optimum", "--json", output_file="optimum.json")
    optimum = read_json(sonde.directory / "optimum.json")
    with open_sampler(simulator, tools) as sample:
        row = compute_optimum_row(simulator, sample, optimum["factors"])
    write_table(sonde.directory / "optimum-truth.csv", [row])
    [truth] = read_truths([row], output)
    [best] = read_truths(read_table(simulator.best_file), output)
    estimate = optimum["outputs"][output]
    return replace(
        result,
        regret=sign * (truth.mean - best.mean) / abs(best.mean),
        optimum_held=compute_miss_distance(
            Prediction(estimate["mean"], estimate["lower"], estimate["upper"]), truth
        )
        == 0,
    )


def read_predictions(rows: list[dict[str, str]], output: str) -> list[Prediction]:
    parts = ("mean", "lower", "upper")
    return [Prediction(*(float(row[f"{output}_{subset}"]) for subset in parts)) for row in rows]


def read_json(path: Path) -> Any:
    return json.loads(path.read_text())
