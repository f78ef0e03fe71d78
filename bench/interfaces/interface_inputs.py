"""Draws the input files of a row."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Sizes:
    #: Of runs.csv, from which study.db is fitted.
    point_count: int = 200
    replication_count: int = 3
    factor_count: int = 3
    output_count: int = 1
    #: The rows of points.csv.
    query_count: int = 1
    #: The budget of study.yaml and experiment.yaml.
    run_count: int = 200

    @property
    def outputs(self) -> list[str]:
        return [f"y{k}" for k in range(self.output_count)]


def write_table(path: Path, columns: list[str], values: np.ndarray) -> None:
    np.savetxt(path, values, fmt="%.8g", delimiter=",", header=",".join(columns), comments="")


def write_inputs(directory: Path, sizes: Sizes, seed: int) -> None:
    """Each output is a random smooth function of up to five factors, between about 1 and 5.

    Its noise is normal, and grows along the first factor. new.csv has one more run.
    """
    random = np.random.default_rng(seed)
    active_count = min(sizes.factor_count, 5)
    frequencies = random.uniform(2, 6, (sizes.output_count, active_count))
    phases = random.uniform(0, 2 * np.pi, frequencies.shape)

    def simulate(points: np.ndarray) -> np.ndarray:
        waves = np.sin(frequencies * points[:, None, :active_count] + phases)
        means = 3 + (waves / (1 + np.arange(active_count))).sum(axis=2)
        means += 0.5 * waves[..., 0] * waves[..., -1]
        return np.hstack([points, random.normal(means, 0.05 + 0.15 * points[:, :1])])

    def draw_points(count: int) -> np.ndarray:
        return random.uniform(0.01, 0.99, (count, sizes.factor_count))

    factors = [f"x{j}" for j in range(sizes.factor_count)]
    design = draw_points(sizes.point_count)
    # The inferred ranges then hold every other point.
    design = (design - design.min(axis=0)) / np.ptp(design, axis=0)
    runs = simulate(np.repeat(design, sizes.replication_count, axis=0))
    write_table(directory / "runs.csv", factors + sizes.outputs, runs)
    write_table(directory / "new.csv", factors + sizes.outputs, simulate(draw_points(1)))
    write_table(directory / "points.csv", factors, draw_points(sizes.query_count))

    study = {
        "factors": {f"x{j}": {"range": [0, 1]} for j in range(1, 7)},
        "outputs": ["y"],
        "simulator": {"plugin": "hartmann6"},
        "budget": {"runs": sizes.run_count},
        "seed": seed,
    }
    experiment = {
        "truth": {"replications": 1, "parameters": {"noise": 0}},
        "repeats": 2,
        "methods": [{"name": "default"}],
    }
    (directory / "study.yaml").write_text(json.dumps(study))
    (directory / "experiment.yaml").write_text(json.dumps(study | experiment))
