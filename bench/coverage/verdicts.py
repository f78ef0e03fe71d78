#!/usr/bin/env python3
"""Verdicts against the true coverage of the mean, on small unreplicated tables.

Needs numpy and scipy. Half of the responses have a feature that so few runs often miss.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np
from fitted_table import Array, FittedTable, make_parser
from scipy.stats import qmc

TEST_POINT_COUNT = 300

# The dimension, the run count, the mean, and the additive and the relative noise.
PROBLEMS: dict[str, tuple[int, int, Callable[[Array], Array], float, float]] = {
    "hill": (2, 40, lambda x: np.sin(4 * x[0]) + x[1], 0.1, 0),
    "noisy-hill": (2, 100, lambda x: np.sin(4 * x[0]) + x[1], 0.7, 0),
    "growth": (3, 60, lambda x: np.exp(2 * x[0] + x[1] * x[2]), 0, 0.2),
    "linear": (6, 60, lambda x: x[0] + 2 * x[1] - x[2] + x[3] * x[4], 0.2, 0),
    "exact": (3, 40, lambda x: np.log(1 + x[0] + x[1] ** 2) * (1 + x[2]), 0, 0),
    "flat": (3, 60, lambda x: 0.1 * x[0], 1, 0),
    "ripple": (2, 30, lambda x: 3 * x[0] + 0.4 * np.sin(14 * x[1] + 5 * x[0]), 0.05, 0),
    "queue": (3, 40, lambda x: 1 / (1.02 - x[0] * (0.5 + 0.5 * x[1])) + x[2], 0, 0.2),
    "step": (2, 30, lambda x: x[0] + 1.5 * (x[0] + 0.7 * x[1] > 1), 0.2, 0),
    "kinks": (4, 40, lambda x: np.minimum(x[0] + x[1], 2 * x[2]) + np.abs(x[3] - x[0]), 0.03, 0),
    "peak": (3, 40, lambda x: x[0] + 3 * np.exp(-12 * ((x - 0.7) ** 2).sum(axis=0)), 0.1, 0),
    "interaction": (
        6,
        50,
        lambda x: 2 * x[0] + np.sin(6 * x[1] * x[2]) + 4 * (x[3] - 0.5) * (x[4] - 0.5),
        0.1,
        0,
    ),
}


def main() -> None:
    options = make_parser(__doc__, seed_count=20).parse_args()
    totals: Counter[tuple[str, str]] = Counter()
    for index, (name, (dimension, run_count, mean, noise, spread)) in enumerate(PROBLEMS.items()):
        counts: Counter[tuple[str, str]] = Counter()
        seeds = range(options.first_seed, options.first_seed + options.seeds)
        for seed in seeds if not options.names or name in options.names else []:
            random = np.random.default_rng([index, seed])
            design = qmc.LatinHypercube(dimension, seed=random)
            x = design.random(run_count)
            y = mean(x.T) + (noise + spread * mean(x.T)) * random.normal(size=run_count)
            table = FittedTable(options.sonde, options.out / f"{name}-{seed}", x, y)
            test = design.random(TEST_POINT_COUNT)
            predicted, truth = table.predict(test, []), mean(test.T)
            coverage = np.mean((predicted["y_lower"] <= truth) & (truth <= predicted["y_upper"]))
            group = "under 0.80" if coverage < 0.8 else "under 0.90" if coverage < 0.9 else "sound"
            counts[group, table.query("validate", [])["outputs"]["y"]["trust"]] += 1
        print(f"{name:12}", dict(sorted(counts.items())), flush=True)
        totals += counts
    for (group, verdict), count in sorted(totals.items()):
        print(f"{group:12} {verdict:14} {count}")


if __name__ == "__main__":
    main()
