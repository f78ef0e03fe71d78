"""Any problem of SimOpt's testbed, named by the argument, with factors x1, x2 and so on."""

import importlib
import sys

from simopt_problem import evaluate_objective
from worker_loop import serve

# Importing SimOpt's own directory of problems would load every model and solver.
MODULES = {"CNTNEWS": "cntnv", "MM1": "mm1queue", "IRONORECONT": "ironore"}
MODULES |= {"FACSIZE": "facilitysizing"}
FAMILY = sys.argv[1].split("-")[0]
MODULE = importlib.import_module(f"simopt.models.{MODULES.get(FAMILY, FAMILY.lower())}")
PROBLEM = next(
    problem_type()
    for problem_type in vars(MODULE).values()
    if getattr(problem_type, "class_name_abbr", "") == sys.argv[1]
)


def simulate(seed: int, **values: float) -> dict[str, float]:
    return {
        "y": evaluate_objective(PROBLEM, seed, [values[f"x{j + 1}"] for j in range(len(values))])
    }


serve(simulate)
