"""SimOpt's SSCONT-1: an (s, S) inventory with random lead times."""

from simopt.models.sscont import SSContMinCost
from simopt_problem import evaluate_objective
from worker_loop import serve

PROBLEM = SSContMinCost()


def simulate(seed: int, reorder: float, gap: float) -> dict[str, float]:
    return {"cost": evaluate_objective(PROBLEM, seed, [reorder, gap])}


serve(simulate)
