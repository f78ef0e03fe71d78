"""The percentiles and the exceedance probability to estimate, and their true values."""

import statistics
from dataclasses import dataclass

from .catalogue import CORPUS, Setting, Simulator
from .sampler import open_sampler
from .tables import read_table, write_table
from .tools import Toolchain

LEVELS = {"p10": 0.1, "p50": 0.5, "p95": 0.95}
TARGETS = [*LEVELS, "probability"]
PROBABILITY_RUN_COUNT = 1500
PROBABILITY_FIRST_SEED = 900_000_000

# For each target, one value per test point.
Estimates = dict[str, list[float]]


@dataclass(frozen=True)
class QuantileProblem:
    simulator: Simulator
    output: str
    settings: list[Setting]
    # The target "probability" is P(run > threshold). The threshold is the median of the true means.
    threshold: float
    truth: Estimates


def make_quantile_problem(simulator: Simulator, tools: Toolchain) -> QuantileProblem | None:
    """Uses the first output that is noisy and not binary."""
    rows = read_table(simulator.truth_file)
    for output in simulator.outputs:
        truth = {name: [float(row[f"{output}_{name}"]) for row in rows] for name in LEVELS}
        if truth["p10"] == truth["p95"] or set(truth["p95"]) <= {0, 1}:
            continue
        settings: list[Setting] = [{name: row[name] for name in simulator.factors} for row in rows]
        threshold = float(f"{statistics.median(float(row[output]) for row in rows):.4g}")
        truth["probability"] = compute_true_probabilities(
            simulator, tools, output, settings, threshold
        )
        return QuantileProblem(simulator, output, settings, threshold, truth)
    return None


def compute_true_probabilities(
    simulator: Simulator, tools: Toolchain, output: str, settings: list[Setting], threshold: float
) -> list[float]:
    path = CORPUS / "truths" / f"{simulator.name}.probability.csv"
    column = f"{output}>{threshold}"
    if not path.exists() or column not in read_table(path)[0]:
        rows = []
        with open_sampler(simulator, tools) as sample:
            for i, setting in enumerate(settings):
                runs = sample(
                    setting,
                    PROBABILITY_FIRST_SEED + i * PROBABILITY_RUN_COUNT,
                    PROBABILITY_RUN_COUNT,
                )[output]
                rows.append({column: round(sum(run > threshold for run in runs) / len(runs), 4)})
        write_table(path, rows)
    return [float(row[column]) for row in read_table(path)]
