"""Compiles and runs the generated files, and compares them with `predict`."""

import ctypes
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
from support import PROGRAM, make_study, run_cli

import sonde

COLUMNS = ("_mean", "_se", "_noise_sd")


def draw_points(factors, count, seed):
    random = np.random.default_rng(seed)

    def draw(values):
        if isinstance(values, dict):
            return np.exp(random.uniform(*np.log(values["range"]), count))
        if isinstance(values, tuple):
            return random.uniform(*values, count)
        return random.choice(list(values), count)

    return pandas.DataFrame({name: draw(values) for name, values in factors.items()})


def fit_study(factors, simulate, point_count, replications=2, condition="index >= 0", **keys):
    """`simulate` takes a table of points and a generator, and returns the outputs' columns."""
    points = draw_points(factors, point_count, 1).query(condition)
    runs = points.loc[points.index.repeat(replications)].reset_index(drop=True)
    results = simulate(runs, np.random.default_rng(2))
    outputs = {name: {} for name in results} | keys.pop("derived", {})
    study = sonde.Study("study.db", factors=factors, outputs=outputs, **keys)
    study.tell(runs.assign(**results, seed=runs.index + 1), quiet=True)
    return study


def compile_library(source):
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror"]
    library = source.with_suffix(".so")
    subprocess.run(["cc", *flags, "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
    return ctypes.CDLL(str(library))


def predict_in_c(library, row, output_count):
    """Returns the status and the results."""
    values = [
        library.model_find_level(index, value.encode()) if isinstance(value, str) else value
        for index, value in enumerate(row)
    ]
    results = (ctypes.c_double * (3 * output_count))()
    return library.model_predict((ctypes.c_double * len(values))(*values), results), list(results)


def compute_rms(values):
    return np.sqrt(np.mean(np.square(values)))


def check_both_languages(study, points, se_tolerance=0.1):
    """Returns the Python module."""
    module = runpy.run_path(str(study.codegen("model.py", quiet=True)))
    library = compile_library(study.codegen("model.c", quiet=True))
    expected = study.predict(points)
    actual = module["predict"](**points)
    assert list(actual) == [name + suffix for name in module["OUTPUTS"] for suffix in COLUMNS]
    for name in module["OUTPUTS"]:
        mean, se, noise_sd = (expected[name + suffix] for suffix in COLUMNS)
        assert compute_rms((actual[name + "_mean"] - mean) / se) < 0.1, name
        assert compute_rms(actual[name + "_se"] - se) <= se_tolerance * compute_rms(se), name
        assert compute_rms(actual[name + "_noise_sd"] - noise_sd) <= 0.1 * compute_rms(noise_sd)
    for index, row in enumerate(points.head(50).itertuples(index=False)):
        status, results = predict_in_c(library, row, len(module["OUTPUTS"]))
        assert status == 0
        assert results == pytest.approx([column[index] for column in actual.values()], rel=1e-9)
    return module


def test_levels_integers_a_log_scale_a_binary_output_and_a_quantile():
    factors = {
        "rate": {"range": [0.01, 100], "scale": "log"},
        "servers": range(1, 13),
        "rule": ["fifo", "lifo", "random"],
    }

    def simulate(x, random):
        mean = 1 + np.log(x.rate) ** 2 / x.servers * (1 + (x.rule == "lifo"))
        probability = 1 / (1 + np.exp(np.log(x.rate) - x.servers / 3 + 2))
        return {"wait": random.gamma(9, mean / 9), "ok": random.binomial(1, probability)}

    study = fit_study(factors, simulate, 60, 5, derived={"p90": {"quantile": 0.9, "of": "wait"}})
    points = draw_points(factors, 500, 3)
    probabilities = check_both_languages(study, points)["predict"](**points)["ok_mean"]
    assert 0 <= probabilities.min() < probabilities.max() <= 1


@pytest.mark.parametrize("noise_sd", [0, 0.3])
def test_ten_factors(noise_sd):
    factors = {f"x{j}": (0, 1) for j in range(10)}

    def simulate(x, random):
        mean = 5 * np.sin(3 * x.x0 * x.x9) + 8 * (x.x2 - 0.5) ** 2 + x.sum(axis=1) * (1 + x.x5)
        return {"y": random.normal(mean, noise_sd)}

    check_both_languages(fit_study(factors, simulate, 100), draw_points(factors, 500, 3))


def test_a_jump_without_noise():
    factors = {"a": (0, 1), "b": (0, 1)}
    study = fit_study(factors, lambda x, _: {"y": x.a * x.b + 5 * (x.a + x.b**2 > 0.8)}, 60)
    check_both_languages(study, draw_points(factors, 500, 3))


@pytest.mark.parametrize("noise", [0, 0.15])
def test_a_queue_whose_pole_is_outside_the_restriction(noise):
    factors = {"arrival": (0.1, 2), "service": (0.5, 2), "rework": (0, 0.5), "boost": (0, 0.3)}
    condition = "arrival * (1 + rework) < 0.95 * (service + boost)"

    def simulate(x, random):
        mean = 1 / (x.service + x.boost - x.arrival * (1 + x.rework))
        return {"wait": mean * random.lognormal(0, noise, len(x))}

    study = fit_study(factors, simulate, 150, 3, condition, restrictions=[condition])
    # A few points beside the pole, where the se peaks, dominate its RMS difference.
    check_both_languages(study, draw_points(factors, 800, 3).query(condition), se_tolerance=0.2)
    assert condition in Path("model.py").read_text()


def test_a_mixture_whose_fractions_sum_to_one():
    factors = dict.fromkeys("abc", (0, 1))

    def draw_mixtures(count, seed):
        return pandas.DataFrame(
            np.random.default_rng(seed).dirichlet([1] * 3, count), columns=[*"abc"]
        )

    runs = draw_mixtures(60, 1)
    study = sonde.Study("study.db", factors=factors, outputs=["y"], restrictions=["a + b + c == 1"])
    noise = np.random.default_rng(2).normal(0, 0.02, 60)
    study.tell(runs.assign(y=np.sin(5 * runs.a * runs.b) + runs.c + noise), quiet=True)
    check_both_languages(study, draw_mixtures(300, 3))


@pytest.fixture
def small_study():
    factors = {"x": (0, 1), "n": range(2, 6), "size": [1, 2.5, 4], "on": [False, True]}

    def simulate(x, random):
        return {"y": random.normal(x.x * x.n + x["size"] - x.on, 0.1)}

    derived = {"cost": {"formula": "3 * n + x"}, "one": {"formula": "1 + 0 * x"}}
    return fit_study(factors, simulate, 30, model={"kind": "sk"}, derived=derived)


def test_scalars_arrays_and_invalid_values(small_study):
    predict = runpy.run_path(str(small_study.codegen(quiet=True)))["predict"]
    point = {"x": 0.25, "n": 3, "size": 1.0, "on": True}
    result = predict(**point)
    assert type(result["y_mean"]) is float
    assert result["y_mean"] == pytest.approx(0.75, abs=0.2)
    assert result["cost_mean"] == pytest.approx(9.25, abs=1e-4)
    assert (result["cost_se"], result["one_mean"]) == (0, 1)
    grid = predict(**point | {"x": [[0], [0.25], [1]], "size": ["2.5", "1"]})["y_mean"]
    assert grid.shape == (3, 2)
    assert grid[1, 1] == pytest.approx(result["y_mean"])
    assert predict(**point | {"x": []})["y_mean"].shape == (0,)

    library = compile_library(small_study.codegen(language="c", quiet=True))
    invalid = [("x", 1.001), ("x", np.nan), ("x", -np.inf), ("n", 2.5), ("n", 6), ("size", "3")]
    for name, value in invalid:
        with pytest.raises(ValueError, match=f"factor '{name}'"):
            predict(**point | {name: [point[name], value]})
        row = {"x": 0.25, "n": 3, "size": "1", "on": "true", name: value}
        status, results = predict_in_c(library, row.values(), 3)
        assert status == 1 + list(point).index(name)
        assert np.isnan(results).all()
    for keywords in ({"x": 0.5}, point | {"z": 1}):
        with pytest.raises(TypeError, match="predict takes the factors"):
            predict(**keywords)


def test_the_header_gives_the_ranges_and_the_measured_difference(small_study):
    source = run_cli("codegen", "study.db", "--language", "python", "-o", "-")
    assert source == small_study.codegen(quiet=True).read_text()
    assert re.search(r'"n" +2 to 5 in steps of 1\n', source)
    stated = float(re.search(r'"y"\n# +mean: (\S+),', source)[1])
    points = draw_points({"x": (0, 1), "n": range(2, 6), "size": [1, 2.5, 4], "on": [True]}, 999, 3)
    points["on"] = points.index % 2 == 0
    actual = runpy.run_path("study_model.py")["predict"](**points)["y_mean"]
    measured = compute_rms(actual - small_study.predict(points)["y_mean"])
    assert measured == pytest.approx(stated, rel=0.25)


def test_names_stay_text():
    names = ["lambda", "\N{MICRO SIGN}", 'a """ b */ ??/', "coding: utf-7 @numbers@ \\"]
    levels = ["x\nraise SystemExit\n#error", "'\"\\", "??/ */ é 😀\u202e", "%s {0}"]
    factors = dict.fromkeys(names[:3], (0, 1)) | {names[3]: levels}
    study = fit_study(
        factors,
        lambda x, random: {'y """\\': random.normal(x["lambda"] + (x[names[3]] == levels[2]), 0.1)},
        24,
        model={"kind": "ols", "trend": "linear"},
        name="study\nraise SystemExit\n#error \\",
    )
    module = check_both_languages(study, draw_points(factors, 50, 3))
    assert module["FACTORS"][names[3]] == levels
    normalized = {"lambda": 0, "\N{GREEK SMALL LETTER MU}": 0, names[2]: 0, names[3]: levels[0]}
    assert module["predict"](**normalized)['y """\\_mean'] == pytest.approx(0, abs=0.2)


def test_the_file_runs_without_sonde_and_holds_no_command_or_parameter():
    simulator = {"command": "echo {x} {rule} {seed} {token} marker1"}
    study = make_study(simulator=simulator, parameters={"token": "marker2"})
    study.tell(draw_points({"x": (0, 1), "rule": ["a", "b"]}, 12, 1).eval("y = x"), quiet=True)
    assert "marker" not in study.codegen("model.c", quiet=True).read_text()
    assert "marker" not in study.codegen("model.py", quiet=True).read_text()
    script = "import sys; sys.modules['sonde'] = None; import model; model.predict(x=1, rule='b')"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_only_its_own_file_is_replaced(small_study):
    Path("model.py").write_text("# Generated by hand\n")
    with pytest.raises(sonde.InputError, match="--force"):
        small_study.codegen("model.py")
    assert Path("model.py").read_text() == "# Generated by hand\n"
    small_study.codegen("model.py", force=True, quiet=True)
    assert "cost" not in small_study.codegen("model.py", outputs=["y"], quiet=True).read_text()
    with pytest.raises(sonde.InputError, match="the study itself"):
        small_study.codegen("study.db", force=True)


def test_an_inaccurate_model_is_not_written(small_study):
    noise = "outputs.noise={formula: 'sin(1e9 * x)'}"
    command = [PROGRAM, "codegen", "study.db", "-o", "model.py", "--set", noise]
    process = subprocess.run(command, capture_output=True, text=True, check=False)
    assert process.returncode == 1
    assert "cannot export 'noise' accurately" in process.stderr
    assert not Path("model.py").exists()
