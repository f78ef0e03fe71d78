"""Refits stored studies of the corpus with each optional part of the model disabled in turn."""

import argparse
import json
import math
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, stdev

from harness import catalogue
from harness.catalogue import Simulator
from harness.scoring import Prediction, Truth, read_truths, score_predictions
from harness.tables import read_table

FIGURES = ("RMSE", "interval score", "CPU")
# For each dataset's name, one value for each of FIGURES.
Measurements = dict[str, list[float]]


@dataclass(frozen=True)
class Dataset:
    name: str
    # The standard input of bench_ablation.
    text: str
    truths: list[Truth]


def format_point(simulator: Simulator, row: dict[str, str]) -> str:
    return " ".join(
        str(factor["levels"].index(row[name])) if "levels" in factor else row[name]
        for name, factor in simulator.factors.items()
    )


def load_dataset(simulator: Simulator, output: str, runs_file: Path) -> Dataset:
    runs = [row for row in read_table(runs_file) if row["status"] == "ok"]
    truth = read_table(simulator.truth_file)
    lines = [str(len(simulator.factors))]
    for factor in simulator.factors.values():
        lower, upper = factor.get("range", (0, 1))
        is_log = int(factor.get("scale") == "log")
        lines.append(f"{lower} {upper} {is_log} {len(factor.get('levels', ()))}")
    lines.append(str(len(runs)))
    lines += [f"{format_point(simulator, row)} {row['seed']} {row[output]}" for row in runs]
    lines.append(str(len(truth)))
    lines += [format_point(simulator, row) for row in truth]
    name = f"{simulator.name}.{output}/{runs_file.parent.name}"
    return Dataset(name, "\n".join(lines), read_truths(truth, output))


def measure(program: Path, parts: list[str], datasets: list[Dataset]) -> Measurements:
    measurements = {}
    for dataset in datasets:
        seconds, *lines = subprocess.check_output(
            [program, *parts], input=dataset.text, text=True
        ).splitlines()
        result = score_predictions(
            [Prediction(*map(float, line.split())) for line in lines], dataset.truths
        )
        measurements[dataset.name] = [result.rmse, result.interval_score, float(seconds)]
    return measurements


def format_change(log_ratios: Sequence[float]) -> str:
    standard_error = stdev(log_ratios) / math.sqrt(len(log_ratios))
    return f"{100 * fmean(log_ratios):+.1f} ± {100 * standard_error:.1f}"


def format_row(label: str, measured: Measurements, reference: Measurements) -> str:
    log_ratios = {
        name: [math.log(a / b) for a, b in zip(values, reference[name], strict=True)]
        for name, values in measured.items()
    }
    changes = [format_change(column) for column in zip(*log_ratios.values(), strict=True)]
    changed_count = sum(abs(ratios[0]) > 1e-3 for ratios in log_ratios.values())
    return f"| {label} | {' | '.join(changes)} | {changed_count} |"


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("studies", type=Path, help="a directory written by bench/corpus/run --out")
    add("parts", nargs="*", help="by default each part; A+B disables both together")
    add("--program", type=Path, default=Path("build/bench/bench_ablation"), metavar="PATH")
    add("--simulators", nargs="+", default=["tuning"], metavar="NAME")
    add("--cache", type=Path, metavar="JSON", help="keeps measurements, and reuses those it has")
    return parser.parse_intermixed_args()


def main() -> None:
    options = parse_options()
    datasets = [
        load_dataset(simulator, output, runs_file)
        for simulator in catalogue.select_simulators(options.simulators)
        for output in simulator.outputs
        for runs_file in sorted((options.studies / simulator.name).glob("*/runs.csv"))
    ]
    if len(datasets) < 2:
        raise SystemExit(f"{options.studies} has {len(datasets)} datasets; at least 2 are needed.")
    has_cache = options.cache and options.cache.exists()
    cache: dict[str, Measurements] = json.loads(options.cache.read_text()) if has_cache else {}

    def get_measurements(variant: str) -> Measurements:
        if variant not in cache:
            parts = variant.split("+") if variant else []
            cache[variant] = measure(options.program, parts, datasets)
            if options.cache:
                options.cache.write_text(json.dumps(cache))
        return cache[variant]

    reference = get_measurements("")
    print(f"Change in percent without each part, over {len(reference)} datasets.\n")
    print(f"| disabled | {' | '.join(FIGURES)} | fits changed |\n|---|---|---|---|---|")
    all_parts = subprocess.check_output([options.program, "--list"], text=True).split()
    for variant in options.parts or all_parts:
        print(format_row(f"`{variant}`", get_measurements(variant), reference), flush=True)
