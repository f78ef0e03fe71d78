"""The one-shot design that the peers use: an optimized Latin hypercube."""

from scipy.stats import qmc

from .catalogue import Setting, Simulator
from .region import unit_to_setting
from .sampler import open_sampler
from .tools import Toolchain


def run_hypercube(
    simulator: Simulator, toolchain: Toolchain, seed: int, run_count: int, replications: int = 1
) -> list[Setting]:
    """Returns a row of factors and outputs for each run. Noiseless runs are not replicated."""
    point_count = run_count // replications if simulator.truth_runs > 1 else run_count
    hypercube = qmc.LatinHypercube(len(simulator.factors), optimization="random-cd", seed=seed)
    design = [unit_to_setting(simulator, list(point)) for point in hypercube.random(point_count)]
    rows = []
    with open_sampler(simulator, toolchain) as sample:
        for run in range(run_count):
            setting = design[run % point_count]
            outputs = sample(setting, seed * run_count + run, 1)
            rows.append(setting | {name: values[0] for name, values in outputs.items()})
    return rows
