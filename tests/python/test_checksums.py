"""Which edits count as a change of the simulator."""

import contextlib
import dataclasses
import functools
import os
import random
import sqlite3
import subprocess
import sys
import threading

import numpy
import pandas
import pytest
import scipy.stats
import sonde
from sonde._inspection import Dependencies
from support import make_study


def get_checksums(function):
    return Dependencies(function).compute_checksums()


@dataclasses.dataclass
class Simulator:
    offset: object
    lock: object = dataclasses.field(default_factory=threading.Lock)

    def __call__(self, x):
        return x + self.offset

    def set_offset(self, offset):
        self.offset = offset


HOLDERS = {
    "attribute": Simulator,
    "method": lambda value: Simulator(value).__call__,
    "closure": lambda offset: lambda x: Simulator(0).set_offset(offset),
    "default": lambda value: lambda x, offset=value: x + offset,
    "partial": lambda value: functools.partial(Simulator(0), y=value),
}
VALUES = {
    "number": float,
    "dict": lambda number: {"rates": [1, {number, "a"}]},
    "array": lambda number: numpy.append(numpy.zeros(5000), [number] + [0] * 5000),
    "frame": lambda number: pandas.DataFrame({"name": ["a", "b"], "rate": [1, number]}),
    "distribution": lambda number: scipy.stats.gamma(number),
}


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("value", VALUES)
def test_checksum_depends_on_the_value_and_not_its_identity(holder, value):
    first, same, other = (get_checksums(HOLDERS[holder](VALUES[value](n))) for n in (1, 1, 2))
    assert first == same != other


def test_checksums_are_equal_in_every_process(write_module):
    source = """
        import dataclasses, enum, logging, random
        Rule = enum.Enum("Rule", "FIFO LIFO")
        @dataclasses.dataclass
        class Settings:
            names: set
        SETTINGS, LOG, RNG = Settings({"a", "b", "c", *Rule}), logging.getLogger(), random.Random()
        def simulate(x):
            return SETTINGS, LOG, RNG
    """
    expected = get_checksums(write_module("model", source).simulate)
    code = "import model, sonde._inspection as i; print(i.Dependencies(model.simulate).compute_checksums())"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": "1"}
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
        == f"{expected}\n"
    )


def test_state_that_only_the_runs_modify_is_no_change():
    log = []

    def simulate(x):
        log.append(x)
        return x

    study = make_study(factors={"x": (0, 1)}, model={"kind": "ols"})
    study.run(simulate, budget=20)
    assert len(study.run(simulate, budget=24)["versions"]) == 1 and len(log) == 24


MODEL = """
import random
calls, SCALE = 0, 2
def helper(x):
    return SCALE * x
def simulate(x, seed):
    global calls
    calls += 1
    return helper(x) + random.Random(seed).gauss(0, 0.1)
"""


def run_model(source, budget, **options):
    """Returns the number of calls of the function in `source`."""
    namespace = {}
    exec(source, namespace)
    initial_count = namespace["calls"]
    study = make_study(factors={"x": (0, 1)}, model={"kind": "ols"})
    study.run(namespace["simulate"], budget=budget, **options)
    return namespace["calls"] - initial_count


def test_edit_is_replayed_and_refused_only_if_results_differ():
    assert run_model(MODEL, 20) == 20
    commented = MODEL.replace("    return S", '    "Doubles."\n    # Why.\n    return S')
    assert run_model(commented + "calls = 7", 22) == 2
    assert 2 < run_model(MODEL.replace("SCALE * x", "x * SCALE"), 24) <= 2 + 3
    for source, name in [
        (MODEL.replace("* x", "* x * x"), "helper"),
        (MODEL + "SCALE = 3", "SCALE"),
    ]:
        with pytest.raises(sonde.InputError, match=f"(?s){name}.*discard.*force"):
            run_model(source, 26)
    assert run_model(MODEL + "SCALE = 3", 26, force=True) >= 2
    assert len(sonde.open("toy.db").runs()) == 26


@pytest.mark.parametrize("jobs", [1, 2])
def test_changed_attribute_is_refused(jobs):
    @dataclasses.dataclass
    class NoisySimulator:
        offset: float

        def __call__(self, x):
            return x + self.offset + random.gauss(0, 1)

    study = make_study(factors={"x": (0, 1)}, model={"kind": "ols"})
    study.run(NoisySimulator(0), budget=20, jobs=jobs)
    with pytest.raises(sonde.InputError, match="the state of NoisySimulator"):
        study.run(NoisySimulator(1), budget=24, jobs=jobs)
    assert study.run(NoisySimulator(0), budget=24, jobs=jobs)["runs"]["ok"] == 24


def test_checksums_of_an_older_release_are_no_change():
    run_model(MODEL, 20)
    with contextlib.closing(sqlite3.connect("toy.db")) as database, database:
        # Release 1.1.0 stored 16 digits, for fewer parts.
        database.execute("DELETE FROM version_file WHERE name = 'SCALE'")
        database.execute("UPDATE version_file SET checksum = substr(checksum, 1, 16)")
        database.execute("UPDATE version SET checksums = 'older'")
    assert run_model(MODEL, 22) == 2


def test_function_with_a_fixed_seed_is_not_trusted():
    def get_trust(name, function):
        study = make_study(name, factors={"x": (0, 1)}, budget=40)
        study.run(function)
        return study.validate()["outputs"]["y"]["trust"]

    assert get_trust("fixed.db", lambda x: x + random.Random(1).random()) != "good"
    assert get_trust("seeded.db", lambda x, seed: x) == "good"
