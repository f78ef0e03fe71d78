#!/usr/bin/env python3
"""Scores the settings that optimisers recommend, all by the same fresh runs.

Each trial adds a row to RESULTS/METHOD.csv, and a trial that has a row is skipped. Then every
method that has rows is summarized. It needs the packages in requirements.txt.
"""

import argparse
import csv
import json
import math
import statistics
from collections import defaultdict
from pathlib import Path

import benchmarks
import optimizers
from benchmarks import BENCH_DIRECTORY, Benchmark, Sampler, Setting

SUITES = {
    "testbed": [*benchmarks.TESTBED],
    "unseen": [*benchmarks.HELD_OUT],
    "corpus": [*benchmarks.CORPUS],
}
COLUMNS = ["problem", "seed", "loss", "se", "held", "seconds", "setting"]
FIRST_SCORING_SEED = 1_000_001
MIN_REGRET = 0.001
# Files that only set the scale: SimOpt's initial solution, and the result of a much longer study.
REFERENCE_METHODS = ["start", "best"]

Row = dict[str, str]
Results = dict[str, dict[str, list[Row]]]


def score_setting(benchmark: Benchmark, sample: Sampler, setting: Setting) -> tuple[float, float]:
    values = sample(setting, FIRST_SCORING_SEED, benchmark.scoring_runs)
    return statistics.fmean(values), statistics.stdev(values) / math.sqrt(len(values))


def run_trial(
    method: str, benchmark: Benchmark, sample: Sampler, seed: int, options: argparse.Namespace
) -> Row | None:
    reported: dict[str, float] = {}
    setting: Setting | None
    if method == "start":
        setting = benchmark.start
    elif method in optimizers.SOLVERS:
        setting = optimizers.optimize_with_simopt(method, benchmark, seed)
    elif method in optimizers.SAMPLERS:
        setting = optimizers.optimize_with_optuna(method, benchmark, sample, seed)
    else:
        setting, reported = optimizers.optimize_with_sonde(
            options.sonde, benchmark, seed, options.set, options.keep
        )
    if setting is None:
        return None
    mean, se = score_setting(benchmark, sample, setting)
    row = {"problem": benchmark.name, "seed": str(seed), "loss": f"{benchmark.sign * mean:.7g}"}
    row |= {"se": f"{se:.3g}", "setting": json.dumps(list(setting.values()))}
    if reported:
        # Widen the interval by the standard error of the score.
        midpoint, half_width = (
            (reported["lower"] + reported["upper"]) / 2,
            (reported["upper"] - reported["lower"]) / 2,
        )
        is_covered = abs(mean - midpoint) <= math.hypot(half_width, 1.96 * se) + 1e-9 * abs(mean)
        row |= {"held": str(int(is_covered)), "seconds": f"{reported['seconds']:.1f}"}
    return row


def read_results(directories: list[Path]) -> Results:
    results: Results = defaultdict(lambda: defaultdict(list))
    for file in sorted({file for directory in directories for file in directory.glob("*.csv")}):
        for row in csv.DictReader(file.read_text().splitlines()):
            results[row["problem"]][file.stem].append(row)
    return results


def add_row(file: Path, row: Row) -> None:
    is_new = not file.exists()
    with file.open("a", newline="") as table:
        writer = csv.DictWriter(table, COLUMNS, lineterminator="\n")
        if is_new:
            writer.writeheader()
        writer.writerow(row)


def print_summary(name: str, by_method: dict[str, list[Row]]) -> None:
    """SimOpt's measure is the median gap, and the corpus's the mean regret."""
    losses = {method: [float(row["loss"]) for row in rows] for method, rows in by_method.items()}
    best = min(min(values) for values in losses.values())
    print(f"{name}: the best is {best:.6g}")
    for method, rows in by_method.items():
        if method in REFERENCE_METHODS:
            continue
        if "start" in losses:
            values = [(loss - best) / (losses["start"][0] - best) for loss in losses[method]]
            metric = f"gap {statistics.median(values):.3f}"
        else:
            values = [max((loss - best) / abs(best), MIN_REGRET) for loss in losses[method]]
            metric = f"regret {statistics.fmean(values):.4f}"
        line = f"  {method:14} {metric} ({' '.join(f'{x:.3f}' for x in values)})"
        if rows[0]["held"]:
            line += f"  held {sum(int(row['held']) for row in rows)} of {len(rows)}"
            line += f"  {statistics.fmean(float(row['seconds']) for row in rows):.1f} s"
        print(line)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", help=f"{', '.join(SUITES)}, or names; joined by commas")
    peers = ", ".join([*optimizers.SOLVERS, *optimizers.SAMPLERS])
    parser.add_argument("methods", nargs="*", help=f"start, {peers}; any other name is sonde's")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument(
        "--sonde", type=Path, default=BENCH_DIRECTORY.parents[1] / "build" / "sonde"
    )
    parser.add_argument(
        "--plugins", type=Path, default=BENCH_DIRECTORY.parents[1] / "build" / "corpus"
    )
    parser.add_argument("--set", action="append", default=[], help="as sonde takes it")
    parser.add_argument("--keep", type=Path, help="a directory for the studies")
    parser.add_argument("--results", type=Path, default=BENCH_DIRECTORY / "results")
    options = parser.parse_args()
    names = [name for token in options.problems.split(",") for name in SUITES.get(token, [token])]
    directories = [BENCH_DIRECTORY / "results", options.results]
    for directory in filter(None, [options.results, options.keep]):
        directory.mkdir(parents=True, exist_ok=True)

    for name in names if options.methods else []:
        benchmark = (
            benchmarks.make_corpus_benchmark(name, options.plugins.resolve())
            if name in benchmarks.CORPUS
            else benchmarks.make_simopt_benchmark(name)
        )
        with benchmarks.open_sampler(benchmark) as sample:
            for method in options.methods:
                finished_seeds = {
                    int(row["seed"]) for row in read_results(directories)[name][method]
                }
                seeds = range(options.first_seed, options.first_seed + options.seeds)
                for seed in [0] if method == "start" else seeds:
                    if seed not in finished_seeds and (
                        row := run_trial(method, benchmark, sample, seed, options)
                    ):
                        add_row(options.results / f"{method}.csv", row)

    results = read_results(directories)
    for name in names:
        if name in results:
            print_summary(name, results[name])


if __name__ == "__main__":
    main()
