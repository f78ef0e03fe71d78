"""The problems, as study files that any optimiser can read, and direct runs of their simulators."""

import json
import logging
import subprocess
import sys
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

BENCH_DIRECTORY = Path(__file__).resolve().parent
STUDIES = BENCH_DIRECTORY.parent / "corpus" / "studies"

Setting = dict[str, Any]
# Takes a setting, the first of consecutive seeds, and the number of runs.
Sampler = Callable[[Setting, int, int], Sequence[float]]


@dataclass(frozen=True)
class Benchmark:
    name: str
    factors: dict[str, dict[str, Any]]
    output: str
    # The loss is `sign` times the output.
    sign: int
    simulator: dict[str, Any]
    runs: int
    # The number of independent runs that score a recommended setting.
    scoring_runs: int
    restrictions: list[str] = field(default_factory=list)
    # Where SimOpt's solvers start. sonde does not use it.
    start: Setting | None = None

    def make_study(self, seed: int) -> dict[str, Any]:
        return {
            "seed": seed,
            "factors": self.factors,
            "restrictions": self.restrictions,
            "outputs": [self.output],
            "simulator": self.simulator,
            "goal": {"minimize" if self.sign > 0 else "maximize": self.output},
            "budget": {"runs": self.runs},
        }


# Finite upper bounds to replace infinite ones, the scoring run count, and the restrictions.
ProblemSpec = tuple[list[float], int, list[str]]
TESTBED: dict[str, ProblemSpec] = {
    "CNTNEWS-1": ([2], 10_000, []),
    "MM1-1": ([10], 100, []),
    "PARAMESTI-1": ([10], 10_000, []),
    "SSCONT-1": ([2000], 1000, []),
    "DUALSOURCING-1": ([150], 60, []),
    "RMITD-1": ([200], 10_000, ["x1 >= x2", "x2 >= x3"]),
    "IRONORECONT-1": ([200], 500, []),
    "AMBULANCE-1": ([20], 300, []),
    "DYNAMNEWS-1": ([20], 20, []),
    "SAN-1": ([20], 3000, []),
}
HELD_OUT: dict[str, ProblemSpec] = {
    "FIXEDSAN-1": ([20], 3000, []),
    "IRONORE-1": ([200, 10_000, 200, 200], 500, []),
    "FACSIZE-2": ([500], 4000, ["x1 + x2 + x3 <= 500"]),
    "TABLEALLOCATION-1": ([40, 20, 13, 10], 1500, ["2 * x1 + 4 * x2 + 6 * x3 + 8 * x4 <= 80"]),
    "NETWORK-1": ([1], 150, [" + ".join(f"x{j}" for j in range(1, 11)) + " == 1"]),
}
# The sign of the first output, and the scoring runs.
CORPUS = {
    "capacity": (1, 3000),
    "overhaul": (1, 50_000),
    "loanbook": (-1, 50_000),
    "simopt-inventory": (1, 1000),
    "simopt-ironore": (-1, 500),
    "sumo-junction": (1, 12),
}


def make_simopt_benchmark(name: str) -> Benchmark:
    logging.disable(logging.WARNING)
    from simopt.directory import problem_directory

    upper_limits, scoring_runs, restrictions = (TESTBED | HELD_OUT)[name]
    problem = problem_directory[name]()
    factors = {}
    for j, lower in enumerate(problem.lower_bounds):
        is_integer = problem.variable_type.name == "DISCRETE" or (name, j) == ("IRONORE-1", 1)
        factors[f"x{j + 1}"] = {
            "range": [lower, upper_limits[j % len(upper_limits)]],
            "type": "integer" if is_integer else "continuous",
        }
    worker = [
        sys.executable,
        str(BENCH_DIRECTORY.parent / "corpus" / "workers" / "simopt_any.py"),
        name,
    ]
    start = dict(zip(factors, problem.factors["initial_solution"], strict=True))
    sign = -problem.minmax[0]
    return Benchmark(
        name, factors, "y", sign, {"worker": worker}, 1000, scoring_runs, restrictions, start
    )


def make_corpus_benchmark(name: str, plugins: Path) -> Benchmark:
    study = yaml.safe_load((STUDIES / f"{name}.yaml").read_text())
    simulator = study["simulator"]
    if "plugin" in simulator:
        simulator = {"plugin": str(plugins / simulator["plugin"])}
    else:
        simulator = {"worker": [sys.executable, str(STUDIES / simulator["worker"][1])]}
    sign, scoring_runs = CORPUS[name]
    return Benchmark(
        name, study["factors"], study["outputs"][0], sign, simulator, 100, scoring_runs
    )


@contextmanager
def open_sampler(benchmark: Benchmark) -> Iterator[Sampler]:
    def sample_plugin(setting: Setting, first_seed: int, runs: int) -> Sequence[float]:
        plugin = Path(benchmark.simulator["plugin"])
        command = [plugin.with_name("corpus_replicate"), plugin, first_seed, runs]
        command += [f"{name}={value}" for name, value in setting.items()] + [benchmark.output]
        return array("d", subprocess.check_output([str(token) for token in command]))

    def query_worker(setting: Setting, seed: int) -> float:
        assert worker.stdin and worker.stdout
        print(json.dumps({"seed": seed, "inputs": setting}), file=worker.stdin, flush=True)
        return float(json.loads(worker.stdout.readline())[benchmark.output])

    if "plugin" in benchmark.simulator:
        yield sample_plugin
        return
    pipe = subprocess.PIPE
    with subprocess.Popen(
        benchmark.simulator["worker"], stdin=pipe, stdout=pipe, text=True
    ) as worker:
        yield lambda setting, first, runs: [query_worker(setting, first + k) for k in range(runs)]
