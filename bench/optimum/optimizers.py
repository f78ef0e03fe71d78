"""Each optimiser's recommended setting, with its default options."""

import json
import logging
import os
import random
import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import Any

from benchmarks import Benchmark, Sampler, Setting

SOLVERS = {"astro-df": "ASTRODF", "nelder-mead": "NELDMD", "strong": "STRONG", "random": "RNDSRCH"}
SAMPLERS = {"optuna-tpe": "TPESampler", "optuna-gp": "GPSampler"}


def measure_cpu_seconds(command: list[str]) -> float:
    """The CPU time of a command, without that of the simulator that it starts."""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        fields = Path(f"/proc/{process.pid}/stat").read_text().rsplit(")", 1)[1].split()
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, command)
    user, system = fields[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def optimize_with_sonde(
    program: Path,
    benchmark: Benchmark,
    seed: int,
    overrides: list[str],
    keep_directory: Path | None,
) -> tuple[Setting, dict[str, float]]:
    """Also returns the interval for the mean at the setting, and the study's CPU time."""
    with tempfile.TemporaryDirectory() as directory:
        file = (keep_directory or Path(directory)) / f"{benchmark.name}.{seed}.yaml"
        file.write_text(json.dumps(benchmark.make_study(seed)))
        arguments = [str(file), *(f"--set={override}" for override in overrides)]
        seconds = measure_cpu_seconds([str(program), "run", "--quiet", *arguments])
        optimum = json.loads(
            subprocess.check_output(
                [program, "optimum", "--json", *arguments], stderr=subprocess.DEVNULL
            )
        )
    estimate = optimum["outputs"][benchmark.output]
    return optimum["factors"], {
        "lower": estimate["lower"],
        "upper": estimate["upper"],
        "seconds": seconds,
    }


def optimize_with_simopt(method: str, benchmark: Benchmark, seed: int) -> Setting | None:
    """None if the solver does not take the problem's variables or restrictions."""
    from mrg32k3a.rust import MRG32k3a
    from simopt.directory import problem_directory, solver_directory

    is_integer = [factor["type"] == "integer" for factor in benchmark.factors.values()]
    if method != "random" and (any(is_integer) or benchmark.restrictions):
        return None
    ranges = [factor["range"] for factor in benchmark.factors.values()]
    original = problem_directory[benchmark.name]

    def draw_uniform_solution(problem: Any, stream: Any) -> tuple[float, ...]:
        if any("==" in text for text in benchmark.restrictions):
            return tuple(original.get_random_solution(problem, stream))
        while True:
            candidate = tuple(
                stream.randint(*bounds) if is_discrete else stream.uniform(*bounds)
                for bounds, is_discrete in zip(ranges, is_integer, strict=True)
            )
            if problem.check_deterministic_constraints(candidate):
                return candidate

    upper_limits = tuple(upper for _, upper in ranges)
    bounded = type(
        original.__name__,
        (original,),
        {
            "upper_bounds": property(lambda _: upper_limits),
            "get_random_solution": draw_uniform_solution,
        },
    )
    problem = bounded(fixed_factors={"budget": benchmark.runs})
    solver = solver_directory[SOLVERS[method]]()
    count = problem.model.n_rngs
    streams = [MRG32k3a(s_ss_sss_index=[seed, i, 0]) for i in range(count + 3)]
    solver.solution_progenitor_rngs = streams[:count]
    solver.attach_rngs(streams[count:])
    warnings.simplefilter("ignore")
    final_solution = solver.run(problem)["solution"].iloc[-1]
    values = (
        int(x) if is_discrete else float(x)
        for x, is_discrete in zip(final_solution, is_integer, strict=True)
    )
    return dict(zip(benchmark.factors, values, strict=True))


def optimize_with_optuna(method: str, benchmark: Benchmark, sample: Sampler, seed: int) -> Setting:
    """Returns the best trial's setting, with one run per trial."""
    import optuna

    optuna.logging.set_verbosity(logging.ERROR)
    warnings.simplefilter("ignore")
    stream = random.Random(seed)

    def suggest(trial: Any, name: str, factor: dict[str, Any]) -> Any:
        if "levels" in factor:
            return trial.suggest_categorical(name, factor["levels"])
        is_integer = factor.get("type") == "integer"
        return (trial.suggest_int if is_integer else trial.suggest_float)(name, *factor["range"])

    def compute_loss(trial: Any) -> float:
        setting = {name: suggest(trial, name, factor) for name, factor in benchmark.factors.items()}
        return benchmark.sign * sample(setting, stream.randrange(1, 2**31), 1)[0]

    study = optuna.create_study(sampler=getattr(optuna.samplers, SAMPLERS[method])(seed=seed))
    study.optimize(compute_loss, n_trials=benchmark.runs)
    return dict(study.best_params)
