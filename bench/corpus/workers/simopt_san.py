"""SimOpt's SAN-1: a network's longest path, plus the cost of shortening its 13 arcs."""

from simopt.models.san import SANLongestPath
from simopt_problem import evaluate_objective
from worker_loop import serve

PROBLEM = SANLongestPath()


def simulate(seed: int, **arcs: float) -> dict[str, float]:
    return {
        "cost": evaluate_objective(PROBLEM, seed, [arcs[f"arc{i + 1}"] for i in range(len(arcs))])
    }


serve(simulate)
