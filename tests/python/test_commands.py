"""Each method against the program, on the same database."""

import gc
import html
import json
import re
from pathlib import Path
from typing import Any

import numpy
import pandas
import polars
import pytest
from pandas.testing import assert_frame_equal
from support import (
    compute_true_mean,
    get_results,
    make_fixed_design,
    make_study,
    read_cli_table,
    run_cli,
    simulate_quadratic,
)

import sonde


@pytest.fixture
def study() -> sonde.Study:
    study = make_study()
    study.run(simulate_quadratic)
    return study


def test_every_command_is_a_method() -> None:
    without_study = {"experiment", "init", "schema"}
    for name in json.loads(sonde._core.describe_commands()).keys() - without_study:
        method = (
            sonde.fit if name == "fit" else getattr(sonde.Study, name.replace("export", "runs"))
        )
        assert ">>>" in (method.__doc__ or ""), name


def test_methods_match_the_cli(study: sonde.Study) -> None:
    assert study.optimum(minimize="y") == json.loads(
        run_cli("optimum", "toy.db", "--minimize", "y", "--json")
    )
    for name in ("status", "validate", "sensitivity"):
        assert getattr(study, name)() == json.loads(run_cli(name, "toy.db", "--json"))
    assert study.text("status") == run_cli("status", "toy.db")
    for actual, arguments in [
        (study.predict(grid=4), ["predict", "--grid", "4"]),
        (study.validate(residuals=True), ["validate", "--residuals"]),
        (study.runs(), ["export"]),
    ]:
        cli_table = read_cli_table(*arguments, "toy.db")
        assert list(actual) == list(cli_table)
        actual, cli_table = actual.dropna(axis=1), cli_table.dropna(axis=1)
        assert_frame_equal(actual, cli_table, check_exact=True, check_dtype=False)

    page = run_cli("report", "toy.db", "-o", "-")
    assert study.report().read_text() == page
    match = re.fullmatch(r'<iframe srcdoc="([^"<]*)" sandbox.*', study._repr_html_() or "")
    assert match and html.unescape(match[1]) == page


def test_predictions_match_the_true_mean(study: sonde.Study) -> None:
    grid = study.predict(grid=11)
    exact = [compute_true_mean(x, rule) for x, rule in zip(grid["x"], grid["rule"], strict=True)]
    assert grid["y_mean"].tolist() == pytest.approx(exact, abs=0.15)
    best = study.optimum(minimize="y")["factors"]
    assert best == {"x": pytest.approx(0.3, abs=0.1), "rule": "a"}


def test_a_study_passes_between_python_and_the_program() -> None:
    sonde.command("init", "mm1.yaml", from_="mm1-command")
    run_cli("run", "mm1.yaml", "--budget", "30", "--quiet")
    study = sonde.open("mm1.yaml")
    assert study.run(budget=50, jobs=2)["runs"]["ok"] == 50

    for budget in ("30", "50"):
        run_cli("run", "mm1.yaml", "--db", "alone.db", "--budget", budget, "--quiet")
    assert_frame_equal(
        get_results(sonde.open("mm1.db")), get_results(sonde.open("mm1.yaml", db="alone.db"))
    )


def test_ask_and_tell_make_the_runs_that_run_makes(study: sonde.Study) -> None:
    manual_study = make_study("hand.db")
    while len(pending_runs := manual_study.ask()):
        pending_runs["y"] = [
            simulate_quadratic(run["x"], run["rule"], run["seed"])
            for _, run in pending_runs.iterrows()
        ]
        manual_study.tell(pending_runs.set_index("run"))
    assert_frame_equal(get_results(manual_study), get_results(study))


def test_all_table_types_give_equal_predictions(study: sonde.Study) -> None:
    columns: dict[str, Any] = {"x": [0.1 + 0.2, 1 / 3], "rule": ["b", "a"]}
    frame = pandas.DataFrame(columns)
    frame.to_csv("points.csv", index=False)
    expected = study.predict("points.csv")
    assert expected["x"].tolist() == columns["x"]
    for table in [
        frame,
        frame[["rule", "x"]].astype({"rule": "category", "x": "Float64"}),
        frame.to_numpy(),
        frame.to_records(index=False),
        frame.to_dict("records"),
        polars.DataFrame(columns),
        polars.LazyFrame(columns),
        columns,
        list(zip(*columns.values(), strict=True)),
        Path("points.csv"),
    ]:
        assert_frame_equal(study.predict(table), expected, check_exact=True)
    for row in ({"x": 0.1 + 0.2, "rule": "b"}, frame.iloc[0]):
        assert_frame_equal(study.predict(row), expected[:1])
    assert study.predict(frame.set_axis([7, 3])).index.tolist() == [7, 3]


def test_fit_takes_frames_and_arrays(capsys: pytest.CaptureFixture[str]) -> None:
    random = numpy.random.default_rng(1)
    x, location = random.random(40), numpy.arange(40) % 3
    columns = {"x": x, "site": location, "y": 2 * x + (location == 1) + random.normal(0, 0.01, 40)}
    frame = pandas.DataFrame(columns)
    frame.to_csv("runs.csv", index=False)
    arguments = ["--outputs", "y", "--qualitative", "site"]
    run_cli("fit", "runs.csv", "--db", "theirs.db", *arguments)
    expected = sonde.open("theirs.db").predict(grid=3)
    assert expected["site"].dtype == numpy.int64

    for study in [
        sonde.fit(frame.astype({"site": "category"}), "y"),
        sonde.fit(polars.DataFrame(columns), ["y"], qualitative=["site"], db="kept.db"),
        sonde.fit(frame.to_numpy(), "y", columns=list(frame), qualitative="site"),
    ]:
        actual = study.predict(grid=3)
        assert_frame_equal(actual, expected, check_exact=True, check_dtype=False)
    assert "Factor site: qualitative" in capsys.readouterr().err

    temporary = study.path
    del study
    gc.collect()
    assert not temporary.parent.exists() and Path("kept.db").exists()


def test_booleans_are_levels_in_a_factor_and_numbers_in_an_output() -> None:
    table = {"open": [True, False] * 6, "x": numpy.linspace(0, 1, 12), "late": [True, False] * 6}
    runs = sonde.fit(table, "late").runs()
    assert runs["open"].tolist() == table["open"] and runs["open"].dtype == bool
    assert runs["late"].tolist() == [1, 0] * 6


def test_a_missing_point_is_an_error_and_shifts_no_rows() -> None:
    study = make_study(factors={"x": (0, 1)}, **make_fixed_design(6))
    study.run(lambda x: x)
    with pytest.raises(sonde.InputError, match="line 2.*3"):
        study.predict(numpy.array([0.5, numpy.nan, 0.7]))
    with pytest.warns(sonde.StudyWarning, match="extrapolations") as caught:
        study.predict([2.0])
    assert caught[0].filename == __file__


def test_runs_can_be_retried_discarded_and_merged() -> None:
    study = make_study(**make_fixed_design(12))
    with pytest.warns(sonde.StudyWarning, match="failed"):
        study.run(lambda x, rule, run: None if run in (2, 5) else x)
    with pytest.raises(sonde.InputError):
        study.retry([])
    assert study.retry(range(1, 4))["runs"]["failed"] == 1
    study.retry(where="run == 5")
    assert study.run(lambda x, rule: x)["runs"]["ok"] == 12

    runs = study.runs()
    assert study.discard(runs[runs["x"] > 0.5])["runs"]["ok"] == (runs["x"] <= 0.5).sum()
    assert study.discard(undo=True)["runs"]["ok"] == 12
    assert make_study("merged.db").tell(study)["runs"]["ok"] == 12


def test_lists_and_dicts_reach_the_options(study: sonde.Study) -> None:
    assert study.optimum(minimize="y", given={"rule": "b"}) == json.loads(
        run_cli("optimum", "toy.db", "--minimize", "y", "--given", "rule=b", "--json")
    )
    observed_study = sonde.open("toy.db", goal={"match": {"y": compute_true_mean(0.9, "b")}})
    assert observed_study.calibrate(samples=200)["x"].median() == pytest.approx(0.9, abs=0.05)

    steps = [{"id": i, "x": i / 8, "y": i + t} for i in range(8) for t in (0, 10)]
    options: dict[str, Any] = {"run_column": "id", "reduce": {"y": "mean"}, "where": "x < 0.7"}
    runs = sonde.fit(steps, "y", **options).runs()
    assert runs["y"].tolist() == [5, 6, 7, 8, 9, 10]

    renamed = make_study(outputs=["cost"])
    renamed.run(simulate_quadratic, rename={"y": "cost"})
    assert renamed.runs()["cost"].tolist() == [
        simulate_quadratic(*run)
        for run in renamed.runs()[["x", "rule", "seed"]].itertuples(index=False)
    ]


def test_derived_outputs_need_no_value_from_the_function() -> None:
    study = make_study(outputs={"y": {}, "high": {"quantile": 0.9, "of": "y"}})
    study.run(simulate_quadratic)
    point, true_mean = {"x": 0.5, "rule": "b"}, compute_true_mean(0.5, "b")
    row = study.predict(point, quantiles=[0.1, 0.9]).iloc[0]
    assert row["high_mean"] == pytest.approx(true_mean + 1.28 * 0.05, abs=0.1)
    assert row["y_q0.1"] < row["y_mean"] < row["y_q0.9"]
    draws = study.predict(point, draws=500)["y"]
    assert len(draws) == 500 and draws.mean() == pytest.approx(row["y_mean"], abs=0.05)


def test_a_changed_study_is_refused_until_forced(study: sonde.Study) -> None:
    changed = make_study(seed=2, budget=70)
    with pytest.raises(sonde.InputError, match="seed: was 1, is now 2"):
        changed.run(simulate_quadratic)
    assert changed.run(simulate_quadratic, force=True)["runs"]["ok"] == 70


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"budgte": 5}, "^[^:]*budgte.*'budget'"),
        ({"factors": {"x": (2, 1)}}, "^factors.x.range: the range is reversed"),
        ({"factors": {"x": (1, 2, 3)}}, "a tuple of numbers is a range"),
        ({"factors": {"x": 3}}, "a constant goes in `parameters`"),
        ({"factors": {"x": [None, 3, 4]}}, "None cannot be a level"),
        ({"factors": {"x": [min, max]}}, "factors.x.levels: a study cannot store"),
        ({"outputs": {"y", "z"}}, "a set has no order"),
        ({"simulator": simulate_quadratic}, "give it to `run`"),
    ],
)
def test_invalid_keys_are_rejected_by_the_constructor(keys: dict[str, Any], message: str) -> None:
    with pytest.raises(sonde.InputError, match=message):
        make_study(**keys)
    assert not Path("toy.db").exists()


def test_invalid_calls_raise_errors_with_hints(study: sonde.Study) -> None:
    with pytest.raises(sonde.InputError, match="did you mean 'minimize'"):
        study.optimum(minimise="y")
    with pytest.raises(ValueError, match="there is no output 'z'"):
        study.optimum(minimize="z")
    with pytest.raises(sonde.InputError, match="in this order: x, rule"):
        study.predict(numpy.zeros((2, 3)))
    with pytest.raises(sonde.InputError, match="no such file"):
        sonde.open("absent.db")
    with pytest.warns(sonde.StudyWarning, match=r"For a range write \(0, 1\)"):
        empty_study = make_study("new.db", factors={"x": [0, 1]})
    assert empty_study._repr_html_() is None


def test_categorical_identifier_is_not_a_factor_and_ordered_levels_keep_their_order():
    generator = numpy.random.default_rng(0)
    load, sizes = generator.uniform(0, 1, 24), ["small", "medium", "large"]
    frame = pandas.DataFrame(
        {
            "load": load,
            "scenario": pandas.Categorical(range(100, 124)),
            "size": pandas.Categorical(sizes * 8, categories=[*sizes, "unused"], ordered=True),
            "wait": 3 * load + generator.normal(0, 0.05, 24),
        }
    )
    enum_column = polars.Series("size", sizes * 8, polars.Enum(sizes))
    polars_frame = polars.DataFrame(
        {"load": load, "size": enum_column, "wait": frame["wait"].tolist()}
    )
    for table in (frame, polars_frame):
        grid = sonde.fit(table, "wait").predict(grid=2)
        assert "scenario" not in grid and grid["size"].unique().tolist() == sizes
        assert grid["wait_noise_sd"].mean() == pytest.approx(0.05, abs=0.02)
