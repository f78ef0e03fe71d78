#!/usr/bin/env python3
"""Checks calibration, fronts and crossings against brute force.

Each trial adds a row to RESULTS/QUESTION-METHOD.csv, and a trial that has a row is skipped. Then
every method that has rows is compared with sonde on their common trials. The peers need the
packages in requirements.txt.
"""

import argparse
import csv
import functools
import statistics
from collections.abc import Callable
from pathlib import Path

import peer_answers
import problems
import simulators
import sonde_answers
from botorch_front import run_botorch
from problems import Problem
from simulators import Values

BENCH_DIRECTORY = Path(__file__).resolve().parent
Trials = dict[tuple[str, int], Values]


def score_calibration(build: Path, method: str, problem: Problem, seed: int) -> Values:
    simulate = simulators.load_simulator(build, problem.name)
    truth, observed = problems.draw_observation(problem, simulate, seed)
    if method == "brute-force":
        intervals = problems.compute_rejection_intervals(problem, build, observed)
        return problems.score_intervals(problem, truth, intervals)
    if method == "pyabc":
        intervals, runs = peer_answers.compute_pyabc_intervals(problem, simulate, observed, seed)
        return problems.score_intervals(problem, truth, intervals) | {"runs": runs}
    result = sonde_answers.run_sonde(
        build, problem, {"match": observed}, "calibrate", seed, method != "sonde"
    )
    intervals = {
        name: (sonde_result["lower"], sonde_result["upper"])
        for name, sonde_result in result["factors"].items()
    }
    scores = problems.score_intervals(problem, truth, intervals)
    return scores | {"runs": problem.runs, "called_impossible": float(not result["plausible"])}


@functools.cache
def get_true_front(name: str, build: Path) -> problems.TrueFront:
    return problems.compute_true_front(next(p for p in problems.FRONTS if p.name == name), build)


def score_front(build: Path, method: str, problem: Problem, seed: int) -> Values:
    truth = get_true_front(problem.name, build)
    if method not in SONDE_METHODS:
        simulate = simulators.load_simulator(build, problem.name)
        selected, evaluated = (
            run_botorch(problem, simulate, seed)
            if method == "botorch"
            else peer_answers.run_optuna(method.removeprefix("optuna-"), problem, simulate, seed)
        )
        return {
            "missed": truth.compute_hypervolume_deficit(selected),
            "missed_by_all_runs": truth.compute_hypervolume_deficit(evaluated),
        }
    goal = {"minimize": problem.outputs}
    members = sonde_answers.run_sonde(build, problem, goal, "optimum", seed, method != "sonde")[
        "front"
    ]
    is_covered = [
        member["outputs"][name]["lower"] <= mean <= member["outputs"][name]["upper"]
        for member in members
        for name, mean in zip(problem.outputs, truth.means(member["factors"]), strict=True)
    ]
    missed = truth.compute_hypervolume_deficit(member["factors"] for member in members)
    return {"missed": missed, "held": statistics.fmean(is_covered), "settings": len(members)}


def score_crossing(build: Path, method: str, problem: Problem, seed: int) -> Values:
    level, truth = problems.make_crossing_problem(problem, seed)
    goal = {"contour": problem.outputs[0], "level": level}
    result = sonde_answers.run_sonde(build, problem, goal, "optimum", seed, method != "sonde")
    answers = [result["above"]] if result["crossings"] is None else result["crossings"]
    intervals = {(item["lower"], item["upper"]) for item in answers}
    return {
        "held": float(any(lower <= truth <= upper for lower, upper in intervals)),
        "width": sum(upper - lower for lower, upper in intervals),
    }


SONDE_METHODS = ["sonde", "one-shot"]
QUESTIONS: dict[
    str, tuple[Callable[[Path, str, Problem, int], Values], list[Problem], list[str]]
] = {
    "calibration": (
        score_calibration,
        problems.CALIBRATIONS,
        [*SONDE_METHODS, "brute-force", "pyabc"],
    ),
    "front": (
        score_front,
        problems.FRONTS,
        [*SONDE_METHODS, "optuna-tpe", "optuna-nsga2", "botorch"],
    ),
    "crossing": (score_crossing, problems.CROSSINGS, SONDE_METHODS),
}


def read_trials(file: Path) -> Trials:
    trials: Trials = {}
    for row in csv.DictReader(file.read_text().splitlines() if file.exists() else []):
        key = row.pop("problem"), int(row.pop("seed"))
        trials[key] = {name: float(value) for name, value in row.items()}
    return trials


def add_trial(file: Path, problem: Problem, seed: int, scores: Values) -> None:
    header = "" if file.exists() else ",".join(["problem", "seed", *scores]) + "\n"
    cells = [problem.name, str(seed), *(f"{value:.4g}" for value in scores.values())]
    with file.open("a") as table:
        table.write(header + ",".join(cells) + "\n")


def format_scores(trials: Trials, sonde_result: Trials) -> str:
    """Formats each score's mean; for a loss, also sonde's ratio to it on common trials."""
    parts = [f"{len(trials):4} trials"]
    shared = trials.keys() & sonde_result.keys()
    for score in next(iter(trials.values())):
        parts.append(f"{score} {statistics.fmean(row[score] for row in trials.values()):.3g}")
        loss = score.split("_")[0]
        if loss in ("missed", "width") and shared:
            ratio = sum(sonde_result[key][loss] for key in shared) / sum(
                trials[key][score] for key in shared
            )
            parts[-1] += f" (sonde's is {ratio:.2f} of it)"
    return "  ".join(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("question", choices=QUESTIONS)
    parser.add_argument(
        "methods", nargs="*", help="those to run; with none, only the table is shown"
    )
    parser.add_argument("--seeds", type=int, default=5, help="trials of each problem")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--problem", action="append", help="only this one; may be repeated")
    parser.add_argument("--build", type=Path, default=BENCH_DIRECTORY.parents[1] / "build")
    parser.add_argument("--results", type=Path, default=BENCH_DIRECTORY / "results")
    options = parser.parse_args()
    trial, suite, methods = QUESTIONS[options.question]
    if not set(options.methods) <= set(methods):
        parser.error(f"the methods are: {', '.join(methods)}")
    suite = [problem for problem in suite if problem.name in (options.problem or [problem.name])]
    options.results.mkdir(exist_ok=True)
    files = {method: options.results / f"{options.question}-{method}.csv" for method in methods}

    for method in options.methods:
        completed = read_trials(files[method])
        for seed in range(options.first_seed, options.first_seed + options.seeds):
            for problem in suite:
                if (problem.name, seed) not in completed:
                    scores = trial(options.build.resolve(), method, problem, seed)
                    add_trial(files[method], problem, seed, scores)

    results = {method: read_trials(file) for method, file in files.items()}
    for name in [problem.name for problem in suite] + ["all"]:
        for method, trials in results.items():
            if part := {key: row for key, row in trials.items() if name in (key[0], "all")}:
                sonde_result = {} if method == "sonde" else results["sonde"]
                print(f"{name:14} {method:13} {format_scores(part, sonde_result)}")


if __name__ == "__main__":
    main()
