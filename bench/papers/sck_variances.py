#!/usr/bin/env python3
"""Tests why the errors of configs/papers/sck-mm1.yaml are smaller than the published ones.

Fits the models of Chen, Hemmati and Yang (2017) with none of sonde's code: once with the variance
of each point's mean, as their section 2 asks, and once with the variance of a single run.
Usage: bench/papers/sck_variances.py [REPEATS]
"""

import sys
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

RATES = np.linspace(1.1, 2, 25)
LONG_RUN_INDICES = slice(None, None, 8)
TEST_RATES = np.linspace(1.1, 2, 193)
# The likelihood is maximised over these grids, so no search can stop at a local maximum.
THETAS = np.geomspace(0.01, 3000, 64)
PROCESS_VARIANCES = np.geomspace(1e-8, 1e4, 96)
SCALES = np.linspace(0.5, 2.5, 81)


@dataclass
class SampleMeans:
    rates: Array
    values: Array
    noise: Array


@dataclass(order=True)
class ProcessFit:
    loss: float
    theta: float
    variance: float

    def covariance(self, a: Array, b: Array) -> Array:
        correlation: Array = np.exp(-self.theta * np.subtract.outer(a, b) ** 2)
        return self.variance * correlation


def simulate(
    random: np.random.Generator, rates: Array, run_count: int, customer_count: int
) -> Array:
    """Each run's mean wait from an empty queue, with a row for each rate."""
    waits = np.empty((len(rates), run_count))
    for i, run in np.ndindex(*waits.shape):
        services, gaps = random.standard_exponential((2, customer_count))
        walk = np.cumsum(services / rates[i] - gaps)
        waits[i, run] = np.mean(walk - np.minimum.accumulate(walk))
    return waits


def summarize_runs(rates: Array, waits: Array, is_variance_of_mean: bool) -> SampleMeans:
    divisor = waits.shape[1] if is_variance_of_mean else 1
    return SampleMeans(rates, waits.mean(axis=1), waits.var(axis=1, ddof=1) / divisor)


def fit_process(data: SampleMeans) -> ProcessFit:
    """Maximum likelihood with a constant trend. The eigenvectors serve every process variance."""
    scale = 1 / np.sqrt(data.noise)
    gaps = np.subtract.outer(data.rates, data.rates) ** 2
    eigenvalues, eigenvectors = np.linalg.eigh(
        np.exp(-THETAS[:, None, None] * gaps) * np.outer(scale, scale)
    )
    ones, values = scale @ eigenvectors, (scale * data.values) @ eigenvectors
    total_variances = 1 + PROCESS_VARIANCES[:, None, None] * np.maximum(eigenvalues, 0)
    trend = (ones * values / total_variances).sum(axis=2) / (ones**2 / total_variances).sum(axis=2)
    loss = (
        np.log(total_variances * data.noise)
        + (values - trend[..., None] * ones) ** 2 / total_variances
    ).sum(2)
    variance, theta = divmod(int(loss.argmin()), len(THETAS))
    return ProcessFit(loss.min(), THETAS[theta], PROCESS_VARIANCES[variance])


def compute_rmse(
    covariance: Array, basis: Array, values: Array, cross: Array, new_basis: Array
) -> float:
    weighted = np.linalg.solve(covariance, basis).T
    trend = np.linalg.solve(weighted @ basis, weighted @ values)
    predicted = new_basis @ trend + cross @ np.linalg.solve(covariance, values - basis @ trend)
    return float(np.sqrt(np.mean((predicted - 1 / (TEST_RATES * (TEST_RATES - 1))) ** 2)))


def compute_kriging_rmse(data: SampleMeans) -> float:
    process = fit_process(data)
    covariance = process.covariance(RATES, RATES) + np.diag(data.noise)
    cross = process.covariance(TEST_RATES, RATES)
    return compute_rmse(covariance, np.ones((len(RATES), 1)), data.values, cross, np.ones(1))


def compute_cokriging_rmse(short: SampleMeans, long: SampleMeans) -> float:
    def compute_differences(rho: float) -> SampleMeans:
        noise = long.noise + rho**2 * short.noise[LONG_RUN_INDICES]
        return SampleMeans(long.rates, long.values - rho * short.values[LONG_RUN_INDICES], noise)

    process = fit_process(short)
    discrepancy, rho = min((fit_process(compute_differences(rho)), rho) for rho in SCALES)
    rates = np.concatenate([short.rates, long.rates])
    is_long = np.repeat([0.0, 1.0], [len(short.rates), len(long.rates)])
    loading = np.where(is_long, rho, 1)
    covariance = (
        np.outer(loading, loading) * process.covariance(rates, rates)
        + np.outer(is_long, is_long) * discrepancy.covariance(rates, rates)
        + np.diag(np.concatenate([short.noise, long.noise]))
    )
    cross = rho * loading * process.covariance(TEST_RATES, rates)
    cross += is_long * discrepancy.covariance(TEST_RATES, rates)
    values = np.concatenate([short.values, long.values])
    return compute_rmse(
        covariance, np.column_stack([loading, is_long]), values, cross, np.array([rho, 1])
    )


def main() -> None:
    repeats = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    random = np.random.default_rng(1)
    errors: dict[bool, list[tuple[float, float, float]]] = {True: [], False: []}
    for _ in range(repeats):
        medium = simulate(random, RATES, 10, 22_600)
        short = simulate(random, RATES, 10, 5_000)
        long = simulate(random, RATES[LONG_RUN_INDICES], 4, 275_000)
        for is_variance_of_mean, rows in errors.items():
            one_length = compute_kriging_rmse(summarize_runs(RATES, medium, is_variance_of_mean))
            two_lengths = compute_cokriging_rmse(
                summarize_runs(RATES, short, is_variance_of_mean),
                summarize_runs(RATES[LONG_RUN_INDICES], long, is_variance_of_mean),
            )
            rows.append((one_length, two_lengths, one_length - two_lengths))
    print(f"{'variance of':12}{'SK-1L':>15}{'SCK-mH':>15}{'difference':>15}")
    for is_variance_of_mean, rows in errors.items():
        means, ses = np.mean(rows, axis=0), np.std(rows, axis=0, ddof=1) / np.sqrt(repeats)
        cells = "".join(f"{mean:8.3f} ±{se:.3f}" for mean, se in zip(means, ses, strict=True))
        print(f"{'the mean' if is_variance_of_mean else 'one run':12}{cells}")


if __name__ == "__main__":
    main()
