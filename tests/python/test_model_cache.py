"""A Study keeps its models between calls, until the study changes."""

import copy
import pickle
import shutil
import sqlite3
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from support import run_cli, start_script, wait_until

import sonde

STUDY_FILE = "factors: {x: {range: [0, 1]}}\noutputs: [y]\nbudget: {runs: 99}\n"


def tell_by_cli(slope, *options):
    rows = [f"{i / 9},{slope * i / 9 + 0.01 * (-1) ** i}" for i in range(10)]
    Path("runs.csv").write_text("\n".join(["x,y", *rows]))
    run_cli("tell", "line.yaml", "runs.csv", *options)


def predict(study, **options):
    return study.predict({"x": 0.75}, **options)


def count_bytes_read():
    return int(Path("/proc/self/io").read_text().split()[1])


@pytest.fixture
def study():
    Path("line.yaml").write_text(STUDY_FILE)
    tell_by_cli(1)
    return sonde.open("line.yaml")


def test_a_repeated_prediction_does_not_read_the_study(study):
    expected = predict(study)
    before = count_bytes_read()
    assert_frame_equal(predict(study), expected, check_exact=True)
    assert count_bytes_read() - before < Path("line.db").stat().st_size / 2


def replace_database():
    tell_by_cli(2, "--db", "other.db")
    shutil.copyfile("other.db", "line.db")


def edit_with_sqlite():
    with sqlite3.connect("line.db") as connection:
        connection.execute("UPDATE run_data SET discarded = 1 WHERE run > 5")
    connection.close()


@pytest.mark.parametrize(
    "change",
    [
        lambda: tell_by_cli(2),
        lambda: run_cli("discard", "line.yaml", "6-"),
        lambda: Path("line.yaml").write_text(STUDY_FILE + "model: {kind: ols}\n"),
        replace_database,
        edit_with_sqlite,
    ],
)
def test_a_change_from_outside_is_noticed(study, change):
    before = predict(study)
    change()
    assert not predict(study).equals(before)
    assert_frame_equal(predict(study), predict(sonde.open("line.yaml")), check_exact=True)


def test_results_of_a_running_driver_are_noticed(study):
    script = """
        def simulate(x, run):
            open(f"started_{run}", "w").close()
            while not os.path.exists(f"finish_{run}"):
                time.sleep(0.01)
            return x + 0.05
        sonde.open("line.yaml").run(simulate)
    """
    predictions = set()
    with start_script(script):
        for run in (11, 12, 13):
            wait_until(Path(f"started_{run}").exists)
            predictions.add(predict(study)["y_mean"].item())
            Path(f"finish_{run}").touch()
    assert len(predictions) == 3


def test_options_copies_and_deletion_bypass_the_cache(study):
    expected = predict(study)
    assert not predict(study, set={"model": {"kind": "ols"}}).equals(expected)
    for same in (study, copy.deepcopy(study), pickle.loads(pickle.dumps(study))):
        assert_frame_equal(predict(same), expected, check_exact=True)
    Path("line.db").unlink()
    with pytest.raises(sonde.InputError, match="no data yet"):
        predict(study)


def test_warnings_are_repeated(study):
    Path("line.yaml").write_text(STUDY_FILE.replace("[y]", "[y, z]"))
    for _ in range(2):
        with pytest.warns(sonde.StudyWarning, match="no run has a value of z"):
            predict(study)
