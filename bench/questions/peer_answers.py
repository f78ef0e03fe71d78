"""The peers' answers, with their default settings."""

import logging
import random
import tempfile
import warnings
from typing import Any

from problems import Intervals, Problem
from simulators import Simulator, Values


def run_optuna(
    sampler: str, problem: Problem, simulate: Simulator, seed: int
) -> tuple[list[Values], list[Values]]:
    """Returns Optuna's Pareto set, and all evaluated settings."""
    import optuna

    optuna.logging.set_verbosity(logging.ERROR)
    warnings.simplefilter("ignore")
    stream = random.Random(seed)

    def evaluate_trial(trial: Any) -> list[float]:
        setting = {
            name: (trial.suggest_int if problem.is_integer(name) else trial.suggest_float)(
                name, *bounds
            )
            for name, bounds in problem.ranges.items()
        }
        outputs = simulate(setting, stream.randrange(1, 2**31))
        return [outputs[name] for name in problem.outputs]

    samplers = {"tpe": "TPESampler", "nsga2": "NSGAIISampler"}
    study = optuna.create_study(
        directions=["minimize"] * len(problem.outputs),
        sampler=getattr(optuna.samplers, samplers[sampler])(seed=seed),
    )
    study.optimize(evaluate_trial, n_trials=problem.runs)
    return [trial.params for trial in study.best_trials], [trial.params for trial in study.trials]


def compute_pyabc_intervals(
    problem: Problem, simulate: Simulator, observed: Values, seed: int
) -> tuple[Intervals, int]:
    """Returns the intervals after ten times the budget, and the actual run count.

    The distance scales each output adaptively, as pyABC's manual advises for several outputs.
    """
    import numpy
    import pyabc

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    numpy.random.seed(seed)
    stream = random.Random(seed)

    def round_if_integer(name: str, value: float) -> float:
        return round(value) if problem.is_integer(name) else float(value)

    def simulate_parameters(parameters: Values) -> Values:
        setting = {name: round_if_integer(name, value) for name, value in parameters.items()}
        outputs = simulate(setting, stream.randrange(1, 2**31))
        return {name: outputs[name] for name in problem.outputs}

    priors = {}
    for name, (low, high) in problem.ranges.items():
        padding = 0.499 if problem.is_integer(name) else 0
        priors[name] = pyabc.RV("uniform", low - padding, high - low + 2 * padding)
    inference = pyabc.ABCSMC(
        simulate_parameters,
        pyabc.Distribution(**priors),
        pyabc.AdaptivePNormDistance(p=2),
        population_size=50,
        sampler=pyabc.SingleCoreSampler(),
    )
    with tempfile.TemporaryDirectory() as directory:
        inference.new(f"sqlite:///{directory}/abc.db", observed)
        history = inference.run(max_total_nr_simulations=10 * problem.runs, minimum_epsilon=0)
        draws, weights = history.get_distribution()
        runs = history.total_nr_simulations

    def compute_quantile(name: str, probability: float) -> float:
        return round_if_integer(
            name, pyabc.weighted_quantile(draws[name].to_numpy(), weights, alpha=probability)
        )

    return {
        name: (compute_quantile(name, 0.025), compute_quantile(name, 0.975))
        for name in problem.ranges
    }, runs
