"""SimOpt's IRONORECONT-1: the prices at which a mine starts, stops and sells."""

from simopt.models.ironore import IronOreMaxRevCnt
from simopt_problem import evaluate_objective
from worker_loop import serve

PROBLEM = IronOreMaxRevCnt()


def simulate(seed: int, produce: float, stop: float, sell: float) -> dict[str, float]:
    return {"profit": evaluate_objective(PROBLEM, seed, [produce, stop, sell])}


serve(simulate)
