"""Brute-force statistics of a setting, and the search for the best setting."""

import math
from collections.abc import Sequence
from statistics import fmean

from .catalogue import Setting, Simulator
from .region import unit_to_setting
from .sampler import Sampler

PERCENTILES = (10, 50, 95)
# Test points use seeds from 1 upwards, far below these.
SEARCH_SEED = 1_000_000_000
OPTIMUM_SEED = 2_000_000_000
# Regret is a small difference between two settings, so they get more runs than a test point.
OPTIMUM_RUNS_FACTOR = 2
FIRST_STEP = 1 / 4
LAST_STEP = 1 / 256


def summarize_runs(name: str, values: Sequence[float]) -> dict[str, str]:
    sorted_values = sorted(values)
    count = len(sorted_values)
    mean = fmean(sorted_values)
    varies = sorted_values[0] != sorted_values[-1]
    sd = math.dist(sorted_values, [mean] * count) / math.sqrt(count - 1) if varies else 0
    return {
        name: f"{mean:.7g}",
        f"{name}_se": f"{sd / math.sqrt(count):.3g}",
        f"{name}_sd": f"{sd:.4g}",
        **{f"{name}_p{p}": f"{sorted_values[count * p // 100]:.5g}" for p in PERCENTILES},
    }


def compute_truth_row(
    simulator: Simulator, sample: Sampler, setting: Setting, first_seed: int, runs: int
) -> dict[str, str]:
    row = {name: str(setting[name]) for name in simulator.factors} | {"runs": str(runs)}
    for name, values in sample(setting, first_seed, runs).items():
        row |= summarize_runs(name, values)
    return row


def compute_optimum_row(simulator: Simulator, sample: Sampler, setting: Setting) -> dict[str, str]:
    """All candidate optima use the same seeds, which reduces the variance of their differences."""
    runs = OPTIMUM_RUNS_FACTOR * simulator.truth_runs
    return compute_truth_row(simulator, sample, setting, OPTIMUM_SEED, runs)


def search_best(simulator: Simulator, sample: Sampler, start: list[float]) -> Setting:
    """A compass search in the unit cube, on fixed seeds that are not used to score its result."""
    assert simulator.goal
    output, sign = simulator.goal
    loss_cache: dict[str, float] = {}

    def compute_loss(unit_point: list[float]) -> float:
        setting = unit_to_setting(simulator, unit_point)
        if str(setting) not in loss_cache:
            runs = sample(setting, SEARCH_SEED, simulator.truth_runs)
            loss_cache[str(setting)] = sign * fmean(runs[output])
        return loss_cache[str(setting)]

    best, step = start, FIRST_STEP
    while step >= LAST_STEP:
        previous_best = best
        for axis in range(len(best)):
            moves = [min(1, max(0, best[axis] + change)) for change in (0, -step, step)]
            best = min(([*best[:axis], x, *best[axis + 1 :]] for x in moves), key=compute_loss)
        if best == previous_best:
            step /= 2
    return unit_to_setting(simulator, best)
