"""BoTorch's qLogNEHVI, with reduced optimizer settings so that a trial takes about a minute."""

import random
import warnings
from typing import Any

from problems import Problem
from simulators import Simulator, Values

PILOT_RUNS = 20
BATCH_RUNS = 5
# The size of the Pareto front that sonde returns.
FRONT_SIZE = 36


def select_by_hypervolume(means: Any, reference: Any) -> list[int]:
    """Selects rows greedily by their hypervolume contribution, estimated by Monte Carlo."""
    import torch

    spans = means.max(0).values - reference
    sample_points = reference + spans * torch.rand(50_000, len(reference), dtype=means.dtype)
    dominance = (means[:, None] >= sample_points).all(-1)
    selected: list[int] = []
    while len(selected) < FRONT_SIZE and dominance.any():
        selected.append(int(dominance.sum(1).argmax()))
        dominance = dominance[:, ~dominance[selected[-1]]]
    return selected


def run_botorch(
    problem: Problem, simulate: Simulator, seed: int
) -> tuple[list[Values], list[Values]]:
    """Returns the Pareto set of the posterior means, and all evaluated settings."""
    import torch
    from botorch import fit_gpytorch_mll
    from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from botorch.utils.multi_objective import infer_reference_point, is_non_dominated
    from gpytorch.mlls import ExactMarginalLogLikelihood

    warnings.simplefilter("ignore")
    torch.manual_seed(seed)
    stream = random.Random(seed)
    factor_count = len(problem.ranges)

    def to_setting(unit: Any) -> Values:
        values = {
            name: low + float(u) * (high - low)
            for u, (name, (low, high)) in zip(unit, problem.ranges.items(), strict=True)
        }
        return {name: round(x) if problem.is_integer(name) else x for name, x in values.items()}

    def evaluate_objectives(units: Any) -> Any:
        runs = [simulate(to_setting(unit), stream.randrange(1, 2**31)) for unit in units]
        return -torch.tensor([[run[name] for name in problem.outputs] for run in runs]).double()

    def find_pareto_front(model: Any, units: Any) -> tuple[Any, Any]:
        means = torch.cat([model.posterior(part).mean.detach() for part in units.split(256)])
        on_front = is_non_dominated(means)
        return units[on_front], means[on_front]

    sobol = torch.quasirandom.SobolEngine(factor_count, scramble=True, seed=seed)
    xs = sobol.draw(PILOT_RUNS).double()
    ys = evaluate_objectives(xs)
    while True:
        model = SingleTaskGP(xs, ys)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        if len(xs) >= problem.runs:
            break
        acquisition = qLogNoisyExpectedHypervolumeImprovement(
            model,
            ref_point=infer_reference_point(find_pareto_front(model, xs)[1]),
            X_baseline=xs,
            prune_baseline=True,
            sampler=SobolQMCNormalSampler(torch.Size([32])),
        )
        batch, _ = optimize_acqf(
            acquisition,
            bounds=torch.tensor([[0.0] * factor_count, [1.0] * factor_count]).double(),
            q=BATCH_RUNS,
            num_restarts=2,
            raw_samples=64,
            options={"maxiter": 20},
            sequential=True,
            retry_on_optimization_warning=False,
        )
        xs, ys = torch.cat([xs, batch]), torch.cat([ys, evaluate_objectives(batch)])

    # Some of the candidates fall on the faces, where fronts often lie.
    candidates = (1.4 * sobol.draw(8192).double() - 0.2).clamp(0, 1)
    units, means = find_pareto_front(model, torch.cat([xs, candidates]))
    selected = select_by_hypervolume(means, infer_reference_point(means))
    return [to_setting(units[k]) for k in selected], [to_setting(unit) for unit in xs]
