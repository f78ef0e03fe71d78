"""A quantile forest and quantile boosting, on a Latin hypercube with one run a point."""

import random

import numpy as np
from quantile_forest import RandomForestQuantileRegressor
from sklearn.ensemble import GradientBoostingClassifier, GradientBoostingRegressor

from .catalogue import Setting, Simulator
from .quantile_targets import LEVELS, Estimates, QuantileProblem
from .region import unit_to_setting
from .sampler import open_sampler
from .tools import Toolchain

# With the packages' default of one run a leaf, tails are estimated much worse.
MIN_LEAF_SIZE = 5


def encode_features(simulator: Simulator, settings: list[Setting]) -> list[list[float]]:
    return [
        [
            factor["levels"].index(setting[name]) if "levels" in factor else float(setting[name])
            for name, factor in simulator.factors.items()
        ]
        for setting in settings
    ]


def estimate_with_tree_peers(
    problem: QuantileProblem, tools: Toolchain, runs: int, seed: int
) -> dict[str, Estimates]:
    simulator = problem.simulator
    generator = random.Random(seed)
    columns = [
        [(i + generator.random()) / runs for i in generator.sample(range(runs), runs)]
        for _ in simulator.factors
    ]
    design = [
        unit_to_setting(simulator, list(unit_point)) for unit_point in zip(*columns, strict=True)
    ]
    with open_sampler(simulator, tools) as sample:
        y = [
            sample(point, seed * runs + i + 1, 1)[problem.output][0]
            for i, point in enumerate(design)
        ]
    x, test_points = (
        encode_features(simulator, design),
        encode_features(simulator, problem.settings),
    )

    forest = RandomForestQuantileRegressor(
        min_samples_leaf=MIN_LEAF_SIZE, max_samples_leaf=None, random_state=seed
    ).fit(x, y)
    forest_estimates = {
        name: list(forest.predict(test_points, quantiles=p)) for name, p in LEVELS.items()
    }
    quantile_grid = forest.predict(test_points, quantiles=list((np.arange(200) + 0.5) / 200))
    forest_estimates["probability"] = list((quantile_grid > problem.threshold).mean(axis=1))

    settings = {"min_samples_leaf": MIN_LEAF_SIZE, "random_state": seed}
    boosting_estimates = {
        name: list(
            GradientBoostingRegressor(loss="quantile", alpha=p, **settings)
            .fit(x, y)
            .predict(test_points)
        )
        for name, p in LEVELS.items()
    }
    classifier = GradientBoostingClassifier(**settings).fit(x, np.array(y) > problem.threshold)
    boosting_estimates["probability"] = list(classifier.predict_proba(test_points)[:, 1])
    return {"forest": forest_estimates, "boosting": boosting_estimates}
