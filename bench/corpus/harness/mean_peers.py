"""Other packages' Gaussian processes, each from runs in the unit cube to predictions of the mean."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from gpytorch.mlls import ExactMarginalLogLikelihood
from hetgpy import hetGP, homGP

from .scoring import Z_95, Prediction

Array = Any


def predict_with_botorch(x: Array, y: Array, test_points: Array) -> tuple[Array, Array, Array]:
    torch.manual_seed(0)
    model = SingleTaskGP(torch.tensor(x), torch.tensor(y)[:, None])
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    with torch.no_grad():
        latent = model.posterior(torch.tensor(test_points))
        noisy = model.posterior(torch.tensor(test_points), observation_noise=True)
        mean, variance, run_variance = (
            values.numpy().ravel() for values in (latent.mean, latent.variance, noisy.variance)
        )
    return mean, np.sqrt(variance), run_variance - variance


def predict_with_hetgpy(x: Array, y: Array, test_points: Array) -> tuple[Array, Array, Array]:
    replicated = len(np.unique(x, axis=0)) < len(x)
    model = hetGP() if replicated else homGP()
    # Five times its default, so that the iteration limit does not bind.
    model.mle(x, y, covtype="Matern5_2", maxit=500)
    predicted = model.predict(test_points)
    return predicted["mean"], np.sqrt(predicted["sd2"]), predicted["nugs"]


@dataclass(frozen=True)
class Peer:
    # Returns the mean, its standard deviation and the noise variance.
    fit_and_predict: Callable[[Array, Array, Array], tuple[Array, Array, Array]]
    replications: int = 1
    uses_logarithm: bool = False

    def accepts(self, y: Array) -> bool:
        return not self.uses_logarithm or bool(np.all(y > 0))

    def predict(self, x: Array, y: Array, test_points: Array) -> list[Prediction]:
        response = np.log(y) if self.uses_logarithm else y
        center, scale = np.mean(response), np.std(response)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            mean, sd, noise = self.fit_and_predict(x, (response - center) / scale, test_points)
        mean, sd, noise = center + scale * mean, scale * sd, scale**2 * noise
        columns = np.array([mean, mean - Z_95 * sd, mean + Z_95 * sd])
        if self.uses_logarithm:
            # The mean of a lognormal run.
            columns = np.exp(columns + noise / 2)
        return [Prediction(*row) for row in columns.T.tolist()]


PEERS = {
    "botorch": Peer(predict_with_botorch),
    "botorch-log": Peer(predict_with_botorch, uses_logarithm=True),
    "hetgpy": Peer(predict_with_hetgpy, replications=3),
}
