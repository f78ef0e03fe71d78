"""Scores predictions against a truth that has an error of its own. README.md gives the method."""

import math
from dataclasses import dataclass, replace
from statistics import fmean, median

Z_95 = 1.96
# 2 / (1 - 0.95), which makes the interval score proper for a 95% interval.
MISS_PENALTY = 40
# An event that is absent from N runs has a probability under 3 / N, with 95% confidence.
RULE_OF_THREE = 3
# The number of test points from which the size of a rare deviation is estimated.
NEIGHBOR_COUNT = 5
# Truths are stored with seven digits.
RELATIVE_ROUNDING_ERROR = 1e-6


@dataclass(frozen=True)
class Truth:
    mean: float
    se: float
    # A bound on the mean's distance from a value that every run gave.
    rare_event_bound: float = 0


@dataclass(frozen=True)
class Prediction:
    mean: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Score:
    rmse: float
    coverage: float
    interval_score: float
    width: float


def read_truths(rows: list[dict[str, str]], output: str) -> list[Truth]:
    truths = [Truth(float(row[output]), float(row[f"{output}_se"])) for row in rows]
    runs = int(rows[0]["runs"])
    return [
        replace(
            truth,
            rare_event_bound=RULE_OF_THREE
            / runs
            * estimate_deviation_size(truth.mean, truths, runs),
        )
        if truth.se == 0
        else truth
        for truth in truths
    ]


def estimate_deviation_size(constant: float, truths: list[Truth], runs: int) -> float:
    """The size of a rare deviation from a constant: 1 for a 0/1 output, 0 with no noise.

    Deviations of size d with a small probability p give a shift p d and a variance p d².
    """
    shifts = sorted((abs(t.mean - constant), t.se) for t in truths if t.se and t.mean != constant)
    sizes = [runs * se**2 / shift for shift, se in shifts[:NEIGHBOR_COUNT]]
    return median(sizes) if sizes else 0


def compute_miss_distance(prediction: Prediction, truth: Truth) -> float:
    """The distance from the interval to the true mean, allowing for its standard error."""
    center = min(max(prediction.mean, prediction.lower), prediction.upper)
    half_width = prediction.upper - center if truth.mean > center else center - prediction.lower
    margin = (
        math.hypot(half_width, Z_95 * truth.se)
        + truth.rare_event_bound
        + RELATIVE_ROUNDING_ERROR * abs(truth.mean)
    )
    return max(0, abs(truth.mean - center) - margin)


def score_predictions(predictions: list[Prediction], truths: list[Truth]) -> Score:
    if not all(math.isfinite(p.mean + p.lower + p.upper) for p in predictions):
        raise ValueError("a prediction is not finite")
    pairs = list(zip(predictions, truths, strict=True))
    misses = [compute_miss_distance(prediction, truth) for prediction, truth in pairs]
    width = fmean(prediction.upper - prediction.lower for prediction in predictions)
    return Score(
        rmse=math.sqrt(fmean((prediction.mean - truth.mean) ** 2 for prediction, truth in pairs)),
        coverage=fmean(distance == 0 for distance in misses),
        interval_score=width + MISS_PENALTY * fmean(misses),
        width=width,
    )
