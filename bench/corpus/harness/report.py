"""Prints results next to those of a baseline."""

from collections import Counter
from collections.abc import Callable
from statistics import fmean, geometric_mean, median

from .comparison import ADEQUATE_COVERAGE, LOW_COVERAGE, Comparison, compute_mean
from .results import Result

REGRET_TOLERANCE = 0.05

MetricFormatter = Callable[[list[Result]], str]


def print_columns(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print()


def format_with_baseline(
    metric: MetricFormatter, results: list[Result], baseline: list[Result]
) -> str:
    return metric(results) + (f" ({metric(baseline)})" if baseline else "")


def format_with_ratio(comparison: Comparison, metric: str) -> str:
    ratio = comparison.compute_ratio(metric)
    return f"{compute_mean(comparison.results, metric):<8.3g}" + (f" x{ratio:.2f}" if ratio else "")


def filter_low_coverage(results: list[Result]) -> list[Result]:
    return [result for result in results if result.coverage < LOW_COVERAGE]


def format_counts(tokens: list[str]) -> str:
    return ", ".join(f"{count} {token}" for token, count in Counter(tokens).most_common())


def format_fraction(subset: list[Result], population: list[Result]) -> str:
    return f"{len(subset)} of {len(population)}" + (
        f", {len(subset) / len(population):.1%}" if population else ""
    )


def print_outputs(comparisons: list[Comparison]) -> None:
    coverages: list[MetricFormatter] = [
        lambda results: f"{compute_mean(results, 'coverage'):.2f}",
        lambda results: f"{min(result.coverage for result in results):.2f}",
        lambda results: str(len(filter_low_coverage(results))),
    ]
    header = ["output", "n", "RMSE", "interval score", "coverage", "minimum", "<0.80", "CPU s"]
    rows = [
        [
            c.name,
            str(len(c.results)),
            format_with_ratio(c, "rmse"),
            format_with_ratio(c, "interval_score"),
        ]
        + [format_with_baseline(metric, c.results, c.baseline) for metric in coverages]
        + [
            format_with_ratio(c, "cpu_seconds"),
            format_counts([result.verdict for result in c.results]),
        ]
        for c in comparisons
    ]
    print_columns([[*header, "verdicts"], *rows])


def print_goals(comparisons: list[Comparison]) -> None:
    def get_regrets(results: list[Result]) -> list[float]:
        return [result.regret for result in results if result.regret is not None]

    metrics: dict[str, MetricFormatter] = {
        "mean regret": lambda results: f"{fmean(get_regrets(results)):.1%}",
        "median": lambda results: f"{median(get_regrets(results)):.1%}",
        "within 5%": lambda results: str(sum(r <= REGRET_TOLERANCE for r in get_regrets(results))),
        "interval covers": lambda results: str(sum(bool(r.optimum_held) for r in results)),
    }

    def format_cells(c: Comparison) -> list[str]:
        # A peer chooses no setting.
        baseline = c.baseline if get_regrets(c.baseline) else []
        return [format_with_baseline(metric, c.results, baseline) for metric in metrics.values()]

    rows = [
        [c.name, str(len(c.results)), *format_cells(c)]
        for c in comparisons
        if get_regrets(c.results)
    ]
    if rows:
        print_columns([["goal", "n", *metrics], *rows])


def print_studies(comparisons: list[Comparison]) -> None:
    rows = [
        [c.name, str(r.seed), f"{r.rmse:.3g}", f"{r.interval_score:.3g}", f"{r.coverage:.2f}"]
        + [r.verdict, r.model]
        for c in comparisons
        for r in c.results
    ]
    print_columns([["output", "seed", "RMSE", "score", "coverage", "verdict", "model"], *rows])


def format_mean_ratio(comparisons: list[Comparison], metric: str) -> str:
    ratios = [ratio for comparison in comparisons if (ratio := comparison.compute_ratio(metric))]
    return f"x{geometric_mean(ratios):.3f}, at worst x{max(ratios):.2f}" if ratios else "-"


def format_validation_metrics(groups: list[list[Result]]) -> list[str]:
    studies = [result for group in groups for result in group]
    calibrated_studies = [result for result in studies if result.coverage >= ADEQUATE_COVERAGE]
    low = [group for group in groups if compute_mean(group, "coverage") < ADEQUATE_COVERAGE]
    return [
        f"{len(low)} of {len(groups)}",
        format_fraction(filter_low_coverage(studies), studies),
        format_fraction(
            [result for result in filter_low_coverage(studies) if result.verdict == "good"],
            filter_low_coverage(studies),
        ),
        format_fraction(
            [result for result in calibrated_studies if result.verdict == "overconfident"],
            calibrated_studies,
        ),
        format_fraction(
            [result for result in calibrated_studies if result.verdict == "good"],
            calibrated_studies,
        ),
    ]


def print_summary(comparisons: list[Comparison]) -> None:
    labels = [
        "outputs with mean coverage under 0.90",
        "studies with coverage under 0.80",
        "  of those, rated good",
        "calibrated studies rated overconfident",
        "calibrated studies rated good",
    ]
    current_values = format_validation_metrics([c.results for c in comparisons])
    baseline_values = format_validation_metrics([c.baseline for c in comparisons if c.baseline])
    rows = [list(row) for row in zip(labels, current_values, baseline_values, strict=True)]
    metrics = {"interval score": "interval_score", "RMSE": "rmse", "CPU time": "cpu_seconds"}
    for label, metric in metrics.items():
        rows.append([f"{label}, geometric mean", format_mean_ratio(comparisons, metric), ""])
    print_columns([["summary", "current", "baseline"], *rows])


def print_report(comparisons: list[Comparison], each_study: bool) -> None:
    if each_study:
        print_studies(comparisons)
    print("x is the ratio to the baseline, whose values are in brackets.\n")
    print_outputs(comparisons)
    print_goals(comparisons)
    print_summary(comparisons)
