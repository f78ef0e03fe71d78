"""sonde against libKriging and hetGPy, on the same data and in the same run. See `peers`."""

import argparse
import csv
import io
import json
import os
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

BUILD = Path(os.environ.get("SONDE_BUILD", Path(__file__).resolve().parents[2] / "build"))
Array = Any


@dataclass
class Problem:
    """A bundled simulator, and the size of the study that is timed on it."""

    ranges: dict[str, tuple[float, float]]
    output: str
    budget: int
    pilot_points: int
    pilot_replications: int
    hetgp_kernel: str


PROBLEMS = {
    "mm1": Problem({"rate": (1.1, 2)}, "wait", 500, 10, 5, "Matern5_2"),
    "forrester": Problem({"x": (0, 1)}, "y", 500, 10, 5, "Gaussian"),
    "branin": Problem({"a": (-5, 10), "b": (0, 15)}, "y", 500, 20, 5, "Gaussian"),
    "hartmann6": Problem({f"x{j}": (0, 1) for j in range(1, 7)}, "y", 600, 60, 3, "Matern5_2"),
}


def get_cpu_seconds() -> float:
    """Returns the CPU time of this process and its finished children."""
    kinds = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    return sum(usage.ru_utime + usage.ru_stime for usage in map(resource.getrusage, kinds))


def time_call(function: Callable[[], Any]) -> tuple[float, float, Any]:
    """Returns elapsed seconds, CPU seconds, and the result of `function`."""
    start, cpu = time.perf_counter(), get_cpu_seconds()
    result = function()
    return time.perf_counter() - start, get_cpu_seconds() - cpu, result


def run_program(program: str, *arguments: object) -> str:
    command = [str(BUILD / program), *map(str, arguments)]
    process = subprocess.run(command, capture_output=True, text=True)
    if process.returncode != 0:
        raise SystemExit(f"{' '.join(command)} failed: {process.stderr}")
    return process.stdout


def simulate(name: str, unit: Array, *flags: object) -> float:
    problem = PROBLEMS[name]
    arguments: list[object] = []
    for u, (factor, (low, high)) in zip(unit, problem.ranges.items(), strict=True):
        arguments += [f"--{factor}", low + float(u) * (high - low)]
    return float(json.loads(run_program("sonde-sim", name, *arguments, *flags))[problem.output])


def make_latin_hypercube(point_count: int, factor_count: int, random: Any) -> Array:
    strata = np.column_stack([random.permutation(point_count) for _ in range(factor_count)])
    return (strata + random.random((point_count, factor_count))) / point_count


def compare_fit(directory: Path) -> None:
    """Fits 1,000 points x 5 replications of hartmann6, and predicts 2,000."""
    import pylibkriging

    random = np.random.default_rng(1)
    design, test_points = make_latin_hypercube(1000, 6, random), random.random((2000, 6))
    mean, truth = (
        np.array([simulate("hartmann6", x, "--noise", 0) for x in xs])
        for xs in (design, test_points)
    )
    noise_sd = 0.05 + 0.2 * abs(mean)
    runs = mean[:, None] + noise_sd[:, None] * random.normal(size=(1000, 5))
    names = ",".join(PROBLEMS["hartmann6"].ranges)
    table = np.column_stack([np.repeat(design, 5, axis=0), runs.ravel()])
    np.savetxt(directory / "runs.csv", table, delimiter=",", header=names + ",y", comments="")
    np.savetxt(directory / "checks.csv", test_points, delimiter=",", header=names, comments="")

    def predict_with_sonde() -> Array:
        database = directory / "fit.db"
        kernel = "model.kernel=matern52"
        run_program(
            "sonde", "fit", directory / "runs.csv", "--outputs=y", "--db", database, "--set", kernel
        )
        rows = run_program("sonde", "predict", database, "--at", directory / "checks.csv")
        return np.array([float(row["y_mean"]) for row in csv.DictReader(io.StringIO(rows))])

    def make_libkriging_predictor(noise: object) -> Callable[[], Array]:
        def fit_and_predict() -> Array:
            model = pylibkriging.Kriging(runs.mean(axis=1), design, "matern5_2", noise=noise)
            return model.predict(test_points, True, False, False)[0].ravel()

        return fit_and_predict

    timings = {
        "sonde": time_call(predict_with_sonde),
        "libKriging, true noise": time_call(make_libkriging_predictor(noise_sd**2 / 5)),
        "libKriging, sample variances": time_call(
            make_libkriging_predictor(runs.var(axis=1, ddof=1) / 5)
        ),
        "libKriging, nugget": time_call(make_libkriging_predictor("nugget")),
    }
    rmse = {
        name: float(np.sqrt(np.mean((timing[2] - truth) ** 2))) for name, timing in timings.items()
    }
    for name, (elapsed, cpu, _) in timings.items():
        print(f"{name:30}{elapsed:7.2f} s {cpu:7.2f} CPU s   RMSE {rmse[name]:.4f}", end="")
        speed, error = cpu / timings["sonde"][1], rmse["sonde"] / rmse[name]
        print(
            "" if name == "sonde" else f"   sonde: {speed:.1f} x the speed, {error:.2f} x the RMSE"
        )


def run_hetgpy_design(name: str, limit: float) -> tuple[float, int]:
    """hetGP's sequential design: a run a step, an adaptive horizon, a fresh fit every 25 steps.

    Returns its CPU seconds, simulator excluded, and the runs made before those passed `limit`.
    """
    from hetgpy import hetGP
    from hetgpy.IMSE import IMSPE_optim, horizon

    problem, random = PROBLEMS[name], np.random.default_rng(1)
    pilot = make_latin_hypercube(problem.pilot_points, len(problem.ranges), random)
    xs = np.repeat(pilot, problem.pilot_replications, axis=0)
    ys = np.array([simulate(name, x, "--seed", i + 1) for i, x in enumerate(xs)])

    def fit_from_scratch() -> Any:
        model = hetGP()
        model.mleHetGP(xs, ys, covtype=problem.hetgp_kernel, settings={"checkHom": False})
        return model

    start = time.process_time()
    model, steps, lookahead = fit_from_scratch(), 0, 0
    while len(ys) < problem.budget and time.process_time() - start < limit:
        steps += 1
        distinct = len(model.X0) / len(ys)
        x = np.reshape(IMSPE_optim(model, h=lookahead, seed=steps)["par"], (1, -1))
        y = np.array([simulate(name, x[0], "--seed", len(ys) + 1)])
        xs, ys = np.vstack([xs, x]), np.append(ys, y)
        model.update(Xnew=x, Znew=y)
        # Its other rule for the horizon, which needs no target, fails in release 1.0.6.
        lookahead = horizon(model, current_horizon=lookahead, previous_ratio=distinct, target=0.2)
        if steps % 25 == 0:
            model = max(model, fit_from_scratch(), key=lambda fitted: float(fitted.ll))
    return time.process_time() - start, len(ys)


def compare_study(directory: Path, name: str, max_ratio: float) -> None:
    problem = PROBLEMS[name]
    study = {
        "factors": {factor: {"range": span} for factor, span in problem.ranges.items()},
        "outputs": [problem.output],
        "simulator": {"plugin": name},
        "budget": {"runs": problem.budget},
        "design": {
            "pilot": {"points": problem.pilot_points, "replications": problem.pilot_replications}
        },
    }
    file = directory / f"{name}.yaml"
    file.write_text(json.dumps(study))
    _, sonde_seconds, _ = time_call(lambda: run_program("sonde", "run", file, "--quiet"))
    hetgpy_seconds, run_count = run_hetgpy_design(name, max_ratio * sonde_seconds)
    speedup = f"{hetgpy_seconds / sonde_seconds:.0f} x"
    if run_count < problem.budget:
        speedup = f"over {speedup} (hetGPy stopped at run {run_count} of {problem.budget})"
    print(
        f"{name:10} sonde {sonde_seconds:6.2f} CPU s   hetGPy {hetgpy_seconds:7.1f} CPU s   {speedup}",
        flush=True,
    )


def score_assemble_to_order(directory: Path, data: Path) -> None:
    database = directory / "ato.db"
    elapsed, cpu, _ = time_call(
        lambda: run_program(
            "sonde", "fit", data / "ato_train.csv", "--outputs", "y", "--db", database
        )
    )
    test = np.loadtxt(data / "ato_test.csv", delimiter=",", skiprows=1)
    rows = list(
        csv.DictReader(
            io.StringIO(run_program("sonde", "predict", database, "--at", data / "ato_test.csv"))
        )
    )
    mean, se, noise = (
        np.array([float(row[f"y_{column}"]) for row in rows])
        for column in ("mean", "se", "noise_sd")
    )
    errors, variance = test[:, -1] - mean, se**2 + noise**2
    point = np.unique(test[:, :-1], axis=0, return_inverse=True)[1].ravel()
    rmse = np.sqrt(np.mean((np.bincount(point, errors) / np.bincount(point)) ** 2))
    score = np.mean(-(errors**2) / variance - np.log(variance))
    print(f"RMSE {rmse:.4f}, score {score:.2f}; fitted in {elapsed:.1f} s ({cpu:.1f} CPU s)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("fit")
    study = commands.add_parser("study")
    study.add_argument("problems", nargs="*", default=list(PROBLEMS))
    study.add_argument("--enough", type=float, default=105, help="stop hetGPy at this ratio")
    commands.add_parser("assemble-to-order").add_argument("directory", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.command == "fit":
            compare_fit(Path(scratch))
        elif arguments.command == "assemble-to-order":
            score_assemble_to_order(Path(scratch), arguments.directory)
        else:
            for name in arguments.problems:
                compare_study(Path(scratch), name, arguments.enough)


if __name__ == "__main__":
    main()
