"""The arguments that a function receives, and how its return value is read."""

import collections
import dataclasses
import math
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy
import pandas
import pytest
from support import make_fixed_design, make_study, simulate_quadratic

import sonde

pytestmark = pytest.mark.filterwarnings("ignore::sonde.StudyWarning")


def test_values_arrive_as_they_were_given() -> None:
    levels: dict[str, list[Any]] = {
        "flag": [True, False],
        "code": ["1", "007"],
        "mixed": [2, 0.5, "auto"],
        "odd one": ['a "b", c', "#é\U0001f600"],
    }
    parameters = {"size": 10**17 + 1, "scale": 2.0, "label": "5", "verbose": False}
    factors = {"x": (1, 1), "n": range(2, 9, 3), **levels}
    study = make_study(
        factors=factors, parameters=parameters, model={"kind": "ols"}, **make_fixed_design(24)
    )
    calls = []

    def record(**inputs: Any) -> float:
        calls.append(inputs)
        return float(threading.current_thread() is threading.main_thread())

    study.ask()
    sonde.open(study.path).run(record)
    expected: dict[str, Any] = {
        "x": [1.0],
        "n": [2, 5, 8],
        **levels,
        **{k: [v] for k, v in parameters.items()},
    }
    runs = study.runs()
    for name, values in expected.items():
        assert {repr(call[name]) for call in calls} == set(map(repr, values))
    for name in ("n", "seed", *levels):
        assert [repr(call[name]) for call in calls] == list(map(repr, runs[name].tolist()))
    assert (runs["y"] == 1).all()
    assert len(study.predict(runs)) == 24


def test_function_must_distinguish_fidelities() -> None:
    study = make_study(fidelities=[{"name": "rough", "cost": 1}, {"name": "fine", "cost": 4}])
    with pytest.raises(sonde.InputError, match="cannot tell the fidelity 'fine'"):
        study.run(simulate_quadratic)
    study.run(
        lambda x, rule, seed, fidelity: (
            simulate_quadratic(x, rule, seed) + 100 * (fidelity == "rough")
        )
    )
    runs = study.runs()
    assert set(runs["fidelity"]) == {"rough", "fine"}
    assert ((runs["y"] > 50) == (runs["fidelity"] == "rough")).all()


@pytest.mark.parametrize("function", [lambda x, seed: 0, lambda x, rule, hours: 0])
def test_incompatible_signature_is_rejected(function: Callable[..., int]) -> None:
    with pytest.raises(sonde.InputError, match="called with these keywords: x, rule"):
        make_study().run(function)


Pair = collections.namedtuple("Pair", "a b")


@dataclasses.dataclass
class Record:
    a: float
    b: bool
    log: list[str]


@pytest.mark.parametrize(
    "result",
    [
        {"b": 1, "a": 2.5, "note": "text", "trace": [1, 2]},
        {"a": numpy.float32(2.5), "b": numpy.True_},
        {"a": numpy.array(2.5), "b": numpy.array([1])},
        Pair(2.5, 1),
        Record(2.5, True, []),
        pandas.Series({"b": 1, "a": 2.5}),
    ],
)
def test_return_values_are_read_by_name(result: object) -> None:
    study = make_study(outputs=["a", "b"], **make_fixed_design(4))
    study.run(lambda x, rule: result)
    assert study.runs()[["a", "b"]].to_numpy().tolist() == [[2.5, 1]] * 4


def test_series_errors_and_paths_are_read() -> None:
    outputs = {
        "wait": {"series": True, "warmup": 0},
        "cost": {"se": "cost_error", "from": "end.cost"},
    }
    study = make_study(outputs=outputs, **make_fixed_design(4))
    series = numpy.random.default_rng(1).normal(3, 1, 4096)
    study.run(lambda x, rule: {"wait": series, "end": {"cost": x}, "cost_error": 0.25})
    runs = study.runs(details=True)
    assert runs["wait"].tolist() == pytest.approx([series.mean()] * 4)
    assert runs["wait_se"].tolist() == pytest.approx([1 / 64] * 4, rel=0.4)
    assert runs["cost"].tolist() == runs["x"].tolist() and (runs["cost_error"] == 0.25).all()


def exit_with_code_3() -> None:
    raise SystemExit(3)


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (lambda: math.nan, "output y is not finite"),
        (lambda: None, "the function returned None"),
        (lambda: "1.5", "output y is not a number"),
        (lambda: 1j, "output y is not a number"),
        (lambda: (1.0, 2.0), "output y is a list"),
        (lambda: {"z": 1}, "output y is missing"),
        (exit_with_code_3, "SystemExit: 3"),
    ],
)
def test_invalid_return_value_fails_its_run(result: Callable[[], object], cause: str) -> None:
    status = make_study(**make_fixed_design(8)).run(
        lambda x, rule, run: result() if run == 2 else x
    )
    assert [(failure["cause"], failure["runs"]) for failure in status["failures"]] == [(cause, 1)]


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_exception_is_a_failed_run_with_its_traceback(jobs: int) -> None:
    def raise_above_threshold(x: float, rule: str) -> float:
        if x > 0.8:
            raise ValueError(f"unstable at {x}")
        return x

    study = make_study(**make_fixed_design(20))
    with pytest.warns(sonde.StudyWarning, match="ValueError: unstable at"):
        [failure] = study.run(raise_above_threshold, jobs=jobs)["failures"]
    assert (
        "in raise_above_threshold" in failure["detail"]
        and "ValueError: unstable at 0." in failure["detail"]
    )
    runs = study.runs()
    assert ((runs["status"] == "failed") == (runs["x"] > 0.8)).all() and failure["runs"] > 1


def test_a_broken_function_costs_no_budget() -> None:
    study = make_study()
    with pytest.raises(sonde.SimulatorError, match="(?s)from the start.*ZeroDivisionError"):
        study.run(lambda x, rule: x / 0)
    counts = study.run(simulate_quadratic)["runs"]
    assert (counts["ok"], counts["failed"]) == (60, 0)


def test_retries_keep_the_seed() -> None:
    attempt_counts: collections.Counter[int] = collections.Counter()

    def flaky(x: float, rule: str, seed: int) -> float:
        attempt_counts[seed] += 1
        return x if attempt_counts[seed] == 3 else math.nan

    assert (
        make_study(simulator={"retries": 2}, **make_fixed_design(6)).run(flaky)["runs"]["ok"] == 6
    )
    assert list(attempt_counts.values()) == [3] * 6


def test_a_crash_or_a_hang_fails_only_its_own_run() -> None:
    def crash_or_hang(x: float, rule: str, run: int) -> float:
        if run == 3:
            os.kill(os.getpid(), 9)
        time.sleep(1000 if run == 5 else 0)
        return x

    study = make_study(simulator={"timeout": 2}, **make_fixed_design(10))
    failures = study.run(crash_or_hang, jobs=2)["failures"]
    assert {failure["last_run"]: failure["cause"] for failure in failures} == {
        3: "signal 9 (Killed)",
        5: "timeout",
    }
    assert study.status()["runs"]["ok"] == 8


def test_unpicklable_function_is_rejected() -> None:
    lock = threading.Lock()
    with pytest.raises(sonde.InputError, match="cannot be sent to other processes"):
        make_study().run(lambda x, rule: lock.locked(), jobs=2)


def test_an_output_can_be_added_from_what_was_returned() -> None:
    def return_two_outputs(x: float, rule: str) -> dict[str, Any]:
        return {"y": x, "z": numpy.float32(2), "log": "text"}

    make_study(**make_fixed_design(6)).run(return_two_outputs)
    extended_study = make_study(outputs=["y", "z"], **make_fixed_design(6))
    extended_study.run(return_two_outputs)
    assert extended_study.runs()["z"].tolist() == [2] * 6


def test_progress_bar_reaches_100_percent(capsys: pytest.CaptureFixture[str]) -> None:
    make_study().run(simulate_quadratic, progress=True)
    assert "100%" in (last := capsys.readouterr().err.split("\r")[-1]) and "60/60 runs" in last
    make_study("plain.db").run(simulate_quadratic)
    assert capsys.readouterr().err == ""


def test_levels_that_compare_equal_keep_their_types():
    levels, received = [False, 0, 0.0, 0.5, math.inf], []
    study = make_study(factors={"reserve": levels}, model={"kind": "ols"}, **make_fixed_design(5))
    study.run(lambda reserve: received.append(repr(reserve)) or 1.0)
    assert sorted(received) == sorted(map(repr, levels))
    runs = study.runs()
    assert list(map(repr, runs["reserve"])) == received
    assert list(map(repr, study.predict(runs)["reserve"])) == received


@pytest.mark.parametrize("scale", ["log-uniform", "log", "LogUniform"])
def test_range_tuple_takes_a_scale(scale):
    study = make_study(factors={"rate": (0.001, 10.0, scale)}, **make_fixed_design(12))
    study.run(lambda rate: rate)
    rates = study.runs()["rate"]
    assert rates.nunique() == 12 and 4 <= (rates < 0.1).sum() <= 8


@pytest.mark.parametrize(
    "spec", [(1, 9, "int"), (1, 9, int), ("log", 1, 9), (1, 9, "log", 2), [1, 9, "log"]]
)
def test_other_annotated_ranges_are_rejected(spec):
    with pytest.raises(sonde.InputError, match=r"\{'range': \(1, 9\), 'scale': 'log'\}"):
        make_study(factors={"rate": spec})


def test_report_shows_no_secret_and_replaces_only_its_own_file(monkeypatch):
    monkeypatch.setenv("SERVICE_TOKEN", "ab1234cd5678ef9012gh")

    def simulate(x, rule, run):
        if run == 2:
            raise ValueError(f"denied for {os.environ['SERVICE_TOKEN']}")
        return x

    study = make_study(**make_fixed_design(8))
    [failure] = study.run(simulate)["failures"]
    assert failure["cause"] == "ValueError: denied for [redacted]"
    assert "in simulate" not in study.report().read_text()
    assert "in simulate" in study.report(details=True).read_text()
    Path("notes.html").write_text("notes")
    with pytest.raises(sonde.InputError, match="force"):
        study.report("notes.html")
    assert Path("notes.html").read_text() == "notes"
    assert study.report("notes.html", force=True).read_text() != "notes"
