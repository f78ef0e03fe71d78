#!/usr/bin/env python3
"""Coverage of extreme quantiles and small probabilities, and the safety of feasible designs.

Needs numpy and scipy. A width is the median over the points of the interval's length, divided by
the distance from the true median to the true quantile; for a probability, of its upper limit over
the truth. An error is the median absolute error, in the same unit; for a probability, the factor.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from fitted_table import Array, FittedTable, make_parser
from scipy import stats
from scipy.stats import qmc

# The run at each point whose rank is p. Every upper tail grows with x1.
QuantileFunction = Callable[[Array, Array], Array]
TEST_POINT_COUNT = 64


def compute_trend(x: Array) -> Array:
    return np.asarray(2 + 3 * x[:, 0] + np.sin(3 * x[:, 1]) + x[:, 2:].sum(axis=1))


def add_noise(noise: QuantileFunction) -> QuantileFunction:
    return lambda x, p: compute_trend(x) + (0.5 + x[:, 0]) * noise(x, p)


def contaminate(p: Array, fraction: Array | float) -> Array:
    """A normal run, or with probability `fraction` one that is at least 5 larger."""
    ordinary = stats.norm.ppf(np.minimum(p / (1 - fraction), 1 - 1e-6))
    return np.where(p < 1 - fraction, ordinary, 5 - 2 * np.log((1 - p) / fraction))


PROBLEMS: dict[str, tuple[int, QuantileFunction]] = {
    "normal": (2, add_noise(lambda x, p: stats.norm.ppf(p))),
    "bounded": (2, add_noise(lambda x, p: 6 * stats.beta.ppf(p, 2, 2))),
    "gumbel": (5, add_noise(lambda x, p: stats.gumbel_r.ppf(p))),
    "student-3": (2, add_noise(lambda x, p: stats.t.ppf(p, 3))),
    "exponential": (3, lambda x, p: -compute_trend(x) * np.log1p(-p)),
    "lognormal": (2, lambda x, p: compute_trend(x) * stats.lognorm.ppf(p, 0.4 + 0.6 * x[:, 1])),
    "pareto": (2, lambda x, p: compute_trend(x) * (1 - p) ** (-1 / 2.5)),
    "varying-skew": (2, add_noise(lambda x, p: stats.pearson3.ppf(p, 0.1 + 2.5 * x[:, 1]))),
    "rare-mode": (2, add_noise(lambda x, p: contaminate(p, 0.02))),
    "corner": (
        2,
        add_noise(lambda x, p: contaminate(p, 1e-5 + 0.1 * (x[:, 0] * x[:, 1]) ** 3)),
    ),
    "counts": (2, lambda x, p: stats.nbinom.ppf(p, 3, 3 / (3 + 2 * compute_trend(x)))),
    "mostly-zero": (
        2,
        lambda x, p: np.maximum(compute_trend(x) * stats.lognorm.ppf(p, 0.7) - 10, 0),
    ),
}


def compute_exceedance(quantile: QuantileFunction, x: Array, threshold: float) -> Array:
    lower, upper = np.full(len(x), -7.0), np.full(len(x), 7.0)
    for _ in range(30):
        middle = (lower + upper) / 2
        exceeds = quantile(x, stats.norm.cdf(middle)) > threshold
        lower, upper = np.where(exceeds, lower, middle), np.where(exceeds, middle, upper)
    return np.asarray(stats.norm.sf(upper))


def find_threshold(quantile: QuantileFunction, x: Array, probability: float) -> float:
    """A value that half of the points exceed with this probability or more."""
    return float(np.median(quantile(x, np.full(len(x), 1 - probability))))


def measure_intervals(
    table: FittedTable, quantile: QuantileFunction, x: Array, levels: list[float]
) -> dict[str, list[float]]:
    """Returns the coverage, the fraction of too short tails, the width and the error."""
    probabilities = [1 - level for level in levels if level > 0.5]
    thresholds = [find_threshold(quantile, x, probability) for probability in probabilities]
    predicted = table.predict(
        x,
        [f"outputs.q{k}={{quantile: {level}, of: y}}" for k, level in enumerate(levels)]
        + [f'outputs.p{k}={{probability: "y > {value}"}}' for k, value in enumerate(thresholds)],
    )
    scores = {}
    for k, level in enumerate(levels):
        mean, lower, upper = (predicted[f"q{k}_{part}"] for part in ("mean", "lower", "upper"))
        truth = quantile(x, np.full(len(x), level))
        scale = np.abs(truth - quantile(x, np.full(len(x), 0.5))) + 1e-9
        scores[f"quantile {level}"] = [
            np.mean((lower <= truth + 1e-9) & (truth - 1e-9 <= upper)),
            np.mean(truth > upper + 1e-9 if level > 0.5 else truth < lower - 1e-9),
            np.median((upper - lower) / scale),
            np.median(np.abs(mean - truth) / scale),
        ]
    for k, threshold in enumerate(thresholds):
        mean, lower, upper = (predicted[f"p{k}_{part}"] for part in ("mean", "lower", "upper"))
        truth = compute_exceedance(quantile, x, threshold)
        scores[f"probability {probabilities[k]:.3g}"] = [
            np.mean((lower <= truth + 1e-9) & (truth <= upper)),
            np.mean(truth > upper),
            np.median(upper / truth),
            np.exp(np.median(np.abs(np.log((mean + 1e-9) / truth)))),
        ]
    return scores


def measure_feasibility(
    table: FittedTable, quantile: QuantileFunction, x: Array, probability: float
) -> list[float]:
    """Returns whether a design is called feasible, whether wrongly, and its probability's ratio."""
    threshold = find_threshold(quantile, x, probability)
    answer = table.query(
        "optimum",
        [
            f'outputs.over={{probability: "y > {threshold}"}}',
            f'goal={{maximize: y, subject_to: ["over <= {probability}"]}}',
        ],
    )
    truth = compute_exceedance(quantile, np.array([list(answer["factors"].values())]), threshold)[0]
    is_claimed = answer["feasible"] >= 0.975 - 1e-6
    return [is_claimed, is_claimed and truth > probability, truth / probability]


def main() -> None:
    parser = make_parser(__doc__, seed_count=5)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--replications", type=int, default=1)
    parser.add_argument("--levels", type=float, nargs="+", default=[0.001, 0.01, 0.99, 0.999])
    parser.add_argument("--feasibility", type=float, metavar="P", help="measure `optimum` instead")
    options = parser.parse_args()
    columns = ["covers", "unsafe", "width", "error"]
    if options.feasibility:
        columns = ["claimed", "wrongly", "truth / P"]
    print(" " * 32 + "".join(f"{column:>10}" for column in columns))

    def print_rows(name: str, rows: dict[str, list[list[float]]]) -> None:
        for target, scores in rows.items():
            cells = [*np.mean(scores, axis=0)[:2], *np.median(scores, axis=0)[2:]]
            print(f"{name:13} {target:18}" + "".join(f"{cell:10.3f}" for cell in cells), flush=True)

    pooled = defaultdict(list)
    for index, (name, (dimension, quantile)) in enumerate(PROBLEMS.items()):
        rows = defaultdict(list)
        seeds = range(options.first_seed, options.first_seed + options.seeds)
        for seed in seeds if not options.names or name in options.names else []:
            random = np.random.default_rng([index, seed])
            design = qmc.LatinHypercube(dimension, seed=random)
            x = design.random(options.runs // options.replications).repeat(options.replications, 0)
            directory = options.out / f"{name}-{options.runs}-{options.replications}-{seed}"
            table = FittedTable(options.sonde, directory, x, quantile(x, random.random(len(x))))
            test = design.random(TEST_POINT_COUNT)
            scores = (
                {"optimum": measure_feasibility(table, quantile, test, options.feasibility)}
                if options.feasibility
                else measure_intervals(table, quantile, test, options.levels)
            )
            for target, score in scores.items():
                rows[target].append(score)
                pooled[target].append(score)
        print_rows(name, rows)
    print_rows("all", pooled)


if __name__ == "__main__":
    main()
