"""One replication of a problem from SimOpt's testbed."""

from collections.abc import Sequence
from typing import Any

# The same numbers as the default generator, which is written in Python, in far less time.
from mrg32k3a.rust import MRG32k3a
from simopt.base import Solution


def evaluate_objective(problem: Any, seed: int, setting: Sequence[float]) -> float:
    solution = Solution(tuple(setting), problem)
    streams = [MRG32k3a(s_ss_sss_index=[seed, i, 0]) for i in range(problem.model.n_rngs)]
    solution.attach_rngs(streams, copy=False)
    problem.simulate(solution)
    return float(solution.objectives[0][0])
