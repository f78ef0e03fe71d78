"""Evaluates sonde's quantiles and probabilities against a normal fit, a forest and boosting."""

import argparse
import json
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from . import catalogue, tools
from .quantile_peers import estimate_with_tree_peers
from .quantile_targets import LEVELS, TARGETS, Estimates, QuantileProblem, make_quantile_problem
from .sonde_process import SondeProcess
from .tables import read_table

RUNS = 400
PEERS = ["normal", "forest", "boosting"]


def run_and_predict(
    program: Path, directory: Path, problem: QuantileProblem, study: dict[str, Any]
) -> list[dict[str, str]]:
    """An existing study in `directory` is not run again."""
    directory.mkdir(parents=True, exist_ok=True)
    (directory / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    (directory / "predictions.csv").unlink(missing_ok=True)
    sonde = SondeProcess(program, directory, [])
    sonde.call("run", "--quiet")
    sonde.call("predict", "--at", problem.simulator.truth_file, output_file="predictions.csv")
    return read_table(directory / "predictions.csv")


def estimate_with_normal(problem: QuantileProblem, rows: list[dict[str, str]]) -> Estimates:
    distributions = [
        statistics.NormalDist(
            float(row[f"{problem.output}_mean"]),
            max(float(row[f"{problem.output}_noise_sd"]), 1e-12),
        )
        for row in rows
    ]
    estimates = {
        name: [distribution.inv_cdf(p) for distribution in distributions]
        for name, p in LEVELS.items()
    }
    return estimates | {
        "probability": [1 - distribution.cdf(problem.threshold) for distribution in distributions]
    }


def load_or_compute(path: Path, make: Callable[[], dict[str, Estimates]]) -> dict[str, Estimates]:
    if not path.exists():
        path.write_text(json.dumps(make()))
    return dict(json.loads(path.read_text()))


def evaluate_methods(
    options: argparse.Namespace, toolchain: tools.Toolchain, problem: QuantileProblem, seed: int
) -> dict[tuple[str, str], float]:
    """Returns each method's mean absolute error and sonde's coverage, by target."""
    simulator, output = problem.simulator, problem.output
    directory = options.out / simulator.name / str(seed)
    study: dict[str, Any] = {
        "factors": simulator.factors,
        "outputs": {output: {}},
        "simulator": toolchain.get_simulator_section(simulator),
        "budget": {"runs": RUNS},
        "seed": seed,
    }
    derived: dict[str, Any] = {name: {"quantile": p, "of": output} for name, p in LEVELS.items()}
    derived["probability"] = {"probability": f"{output} > {problem.threshold}"}
    derived_study: dict[str, Any] = study | {"outputs": {output: {}} | derived}
    rows = run_and_predict(options.sonde.resolve(), directory / "ours", problem, derived_study)

    def evaluate_peers() -> dict[str, Estimates]:
        released = run_and_predict(
            options.released.resolve(), directory / "released", problem, study
        )
        return {"normal": estimate_with_normal(problem, released)} | estimate_with_tree_peers(
            problem, toolchain, RUNS, seed
        )

    methods = load_or_compute(directory / "peers.json", evaluate_peers)
    methods["ours"] = {name: [float(row[f"{name}_mean"]) for row in rows] for name in TARGETS}
    scores = {}
    for name, truths in problem.truth.items():
        for method, estimates in methods.items():
            errors = (
                abs(item - truth) for item, truth in zip(estimates[name], truths, strict=True)
            )
            scores[name, method] = statistics.fmean(errors)
        scores[name, "coverage"] = statistics.fmean(
            float(row[f"{name}_lower"]) <= truth <= float(row[f"{name}_upper"])
            for row, truth in zip(rows, truths, strict=True)
        )
    return scores


def compute_metrics(scores: list[dict[tuple[str, str], float]], target: str) -> list[float]:
    """Returns the ratio of sonde's error to each peer's, and sonde's coverage."""
    # Clamp the ratios: a zero error, as for a constant quantile, would dominate a geometric mean.
    max_ratio = 10

    def compute_average(method: str) -> float:
        return statistics.fmean(score[target, method] for score in scores)

    ratios = [
        (compute_average("ours") + 1e-300) / (compute_average(peer) + 1e-300) for peer in PEERS
    ]
    return [min(max(ratio, 1 / max_ratio), max_ratio) for ratio in ratios] + [
        compute_average("coverage")
    ]


def print_row(label: str, target: str, rows: list[list[float]]) -> None:
    *ratios, coverages = zip(*rows, strict=True)
    cells = [*map(statistics.geometric_mean, ratios), statistics.fmean(coverages)]
    print(f"{label:12} {target:7}" + "".join(f"{cell:10.2f}" for cell in cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("which", nargs="+", help="names, `tuning`, `held-out` or `all`")
    parser.add_argument("--sonde", type=Path, default=tools.ROOT / "build" / "sonde")
    parser.add_argument("--released", type=Path, required=True, help="the program of release 1.0.0")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--out", type=Path, default=tools.ROOT / "build" / "corpus-quantiles")
    tools.add_tool_options(parser)
    options = parser.parse_args()
    simulators = [
        item for item in catalogue.select_simulators(options.which) if item.origin == "ours"
    ]
    toolchain = tools.prepare_tools(options, simulators)

    print(" " * 20 + "".join(f"{name:>10}" for name in [*PEERS, "coverage"]))
    by_target: dict[str, list[list[float]]] = {target: [] for target in TARGETS}
    for simulator in simulators:
        if problem := make_quantile_problem(simulator, toolchain):
            scores = [
                evaluate_methods(options, toolchain, problem, seed + 1)
                for seed in range(options.seeds)
            ]
            for target in TARGETS:
                by_target[target].append(compute_metrics(scores, target))
                print_row(simulator.name, target, by_target[target][-1:])
    for target, rows in by_target.items():
        print_row("all", target, rows)
    print_row("all", "all", [row for rows in by_target.values() for row in rows])
