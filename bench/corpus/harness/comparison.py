"""Pairs each output's results with a baseline's."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

from .results import Result

LOW_COVERAGE = 0.80
ADEQUATE_COVERAGE = 0.90


def compute_mean(results: list[Result], metric: str) -> float:
    return fmean(getattr(result, metric) for result in results)


@dataclass(frozen=True)
class Comparison:
    """One output of one simulator. The baseline has the same seeds, if it has all of them."""

    name: str
    results: list[Result]
    baseline: list[Result]

    def compute_ratio(self, metric: str) -> float | None:
        if not self.baseline or compute_mean(self.baseline, metric) == 0:
            return None
        # The time of one fit is not comparable with that of a whole study.
        if metric == "cpu_seconds" and self.results[0].mode != self.baseline[0].mode:
            return None
        return compute_mean(self.results, metric) / compute_mean(self.baseline, metric)


def group_by_output(results: list[Result]) -> dict[str, list[Result]]:
    groups = defaultdict(list)
    for result in results:
        groups[f"{result.simulator}.{result.output}"].append(result)
    return groups


def select_best_baseline(baselines: list[list[Result]]) -> dict[str, list[Result]]:
    """For each output, the results of the baseline with the lowest mean RMSE."""
    candidates = defaultdict(list)
    for baseline in baselines:
        for name, group in group_by_output(baseline).items():
            candidates[name].append(group)
    return {
        name: min(groups, key=lambda group: compute_mean(group, "rmse"))
        for name, groups in candidates.items()
    }


def compare_results(results: list[Result], baselines: list[list[Result]]) -> list[Comparison]:
    previous_results = select_best_baseline(baselines)
    comparisons = []
    for name, group in group_by_output(results).items():
        seeds = {result.seed for result in group}
        baseline_group = previous_results.get(name, [])
        paired = [result for result in baseline_group if result.seed in seeds]
        comparisons.append(
            Comparison(name, group, paired if len(paired) == len(seeds) else baseline_group)
        )
    return comparisons
