"""The regret of robust optima, and the time of `optimum`. See README.md beside this file."""

import argparse
import dataclasses
import itertools
import math
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy
import pandas
from scipy import optimize, stats

import sonde

Values = dict[str, Any]
SCORES, SCORE_WEIGHTS = numpy.polynomial.hermite_e.hermegauss(61)
SCORE_WEIGHTS /= SCORE_WEIGHTS.sum()
Z1 = {0.25: 0.25, 0.5: 0.5, 0.75: 0.25}
Z2 = {0.2: 0.15, 0.4: 0.35, 0.6: 0.35, 0.8: 0.15}


@dataclasses.dataclass
class Problem:
    factors: Values
    respond: Callable[..., Any]
    noise_sd: float
    #: The inputs' values and their weights, at a setting of the chosen factors.
    make_nodes: Callable[[Values], tuple[Values, Any]]
    best: float
    nominal: float
    tail_level: float | None = None

    def evaluate(self, setting: Values) -> float:
        nodes, weights = self.make_nodes(setting)
        means = self.respond(**nodes)
        if self.tail_level is None:
            return float(weights @ means)
        tail = 1 - self.tail_level
        quantile = optimize.brentq(
            lambda value: weights @ stats.norm.sf(value, means, self.noise_sd) - tail, -1e6, 1e6
        )
        gaps = (means - quantile) / self.noise_sd
        excess = self.noise_sd * (gaps * stats.norm.cdf(gaps) + stats.norm.pdf(gaps))
        return float(quantile + weights @ excess / tail)


def compute_branin(u: Any, v: Any) -> Any:
    valley = v - 5.1 * u**2 / (4 * math.pi**2) + 5 * u / math.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * numpy.cos(u) + 10


def compute_branin_williams(x1: Any, x2: Any, z1: Any, z2: Any) -> Any:
    return compute_branin(15 * x1 - 5, 15 * z1) * compute_branin(15 * z2 - 5, 15 * x2)


def make_discrete_nodes(setting: Values) -> tuple[Values, Any]:
    z1, z2 = zip(*itertools.product(Z1, Z2), strict=True)
    weights = numpy.outer(list(Z1.values()), list(Z2.values())).ravel()
    return {**setting, "z1": numpy.array(z1), "z2": numpy.array(z2)}, weights


BRANIN_WILLIAMS = Problem(
    {
        "x1": {"range": [0, 1]},
        "x2": {"range": [0, 1]},
        "z1": {"range": [0.25, 0.75], "step": 0.25, "probabilities": list(Z1.values())},
        "z2": {"range": [0.2, 0.8], "step": 0.2, "probabilities": list(Z2.values())},
    },
    compute_branin_williams,
    10,
    make_discrete_nodes,
    best=323.0117,
    nominal=340.459,
)
PROBLEMS = {
    "sine": Problem(
        {"x": {"range": [0, 1], "tolerance": 0.05}},
        lambda x: -numpy.sin(5 * math.pi * x**2) - 0.5 * x,
        0.1,
        lambda setting: ({"x": setting["x"] + 0.05 * SCORES}, SCORE_WEIGHTS),
        best=-1.042098,
        nominal=-0.805223,
    ),
    "branin-mean": BRANIN_WILLIAMS,
    "branin-tail": dataclasses.replace(
        BRANIN_WILLIAMS, best=639.714, nominal=811.205, tail_level=0.7
    ),
    "branin-levels": dataclasses.replace(
        BRANIN_WILLIAMS,
        factors={
            **BRANIN_WILLIAMS.factors,
            "z1": {"levels": list(Z1), "probabilities": list(Z1.values())},
            "z2": {"levels": list(Z2), "probabilities": list(Z2.values())},
        },
    ),
}


def measure_regret(problem: Problem, seed: int, is_hidden: bool, path: Path) -> tuple[float, bool]:
    """With `is_hidden`, the simulator samples the inputs. Also returns whether the interval held."""

    def simulate(seed: int, **values: Any) -> float:
        random = numpy.random.default_rng(seed)
        if is_hidden:
            nodes, weights = problem.make_nodes(values)
            index = random.choice(len(weights), p=weights)
            values = {name: numpy.resize(node, len(weights))[index] for name, node in nodes.items()}
        return float(problem.respond(**values) + problem.noise_sd * random.normal())

    factors = problem.factors
    if is_hidden:
        factors = {name: {"range": [0, 1]} for name in factors if name.startswith("x")}
    outputs: Values = {"y": {}}
    if problem.tail_level is not None:
        outputs["tail"] = {"tail_mean": problem.tail_level, "of": "y"}
    objective = list(outputs)[-1]
    study = sonde.Study(
        path, factors=factors, outputs=outputs, goal={"minimize": objective}, budget=200, seed=seed
    )
    study.run(simulate, progress=False)
    answer = study.optimum()
    value = problem.evaluate(answer["factors"])
    estimate = answer["outputs"][objective]
    return value - problem.best, estimate["lower"] <= value <= estimate["upper"]


def measure_time(directory: Path) -> None:
    """Fits 500 runs of four chosen and four uncertain factors, and then asks for optima."""
    random = numpy.random.default_rng(1)
    x, z = random.uniform(size=(4, 500)), random.normal(size=(4, 500))
    cost = ((x - 0.4 - 0.1 * z) ** 2).sum(axis=0) * numpy.exp(0.2 * z[0]) + x[0] * x[1]
    margin = 3 * x[0] + 2 * numpy.sin(2 * x[2]) - z[1] * (1 + 0.2 * z[2]) - 0.3 * z[3]
    table = pandas.DataFrame(
        {f"x{j}": x[j] for j in range(4)}
        | {f"z{j}": z[j] for j in range(4)}
        | {"cost": cost + 0.05 * random.normal(size=500)}
        | {"margin": margin + 0.1 * random.normal(size=500)}
    )
    start = time.process_time()
    sonde.fit(table, outputs=["cost", "margin"], db=directory / "time.db")
    fit_seconds = time.process_time() - start
    print(f"fit: {fit_seconds:.1f} s")
    keys = {
        "factors": {f"z{j}": stats.norm() for j in range(4)},
        "outputs": {
            "tail": {"tail_mean": 0.95, "of": "cost"},
            "fails": {"probability": "margin<0"},
        },
    }
    for goal in ({"minimize": "cost"}, {"minimize": "tail", "subject_to": ["fails <= 0.001"]}):
        start = time.process_time()
        answer = sonde.Study(directory / "time.db").optimum(set={**keys, "goal": goal})
        ratio = (time.process_time() - start) / fit_seconds
        print(f"{goal}: {ratio:.2f} fits; {answer['factors']}; {answer['outputs']['fails']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=[*PROBLEMS, "time"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--hidden", action="store_true", help="the simulator samples the inputs")
    arguments = parser.parse_args()
    for name in arguments.names:
        with tempfile.TemporaryDirectory() as directory:
            if name == "time":
                measure_time(Path(directory))
                continue
            problem = PROBLEMS[name]
            fractions, covered_count, start = [], 0, time.process_time()
            for seed in range(1, arguments.seeds + 1):
                path = Path(directory, f"{seed}.db")
                regret, is_covered = measure_regret(problem, seed, arguments.hidden, path)
                fractions.append(regret / (problem.nominal - problem.best))
                covered_count += is_covered
                print(f"{fractions[-1]:.3g}", end=" ", flush=True)
        print(
            f"\n{name}: regret over the nominal optimum's: median "
            f"{statistics.median(fractions):.3g}, mean {statistics.mean(fractions):.3g}; "
            f"{covered_count} of {len(fractions)} intervals held; "
            f"{(time.process_time() - start) / len(fractions):.1f} s a study"
        )


if __name__ == "__main__":
    main()
