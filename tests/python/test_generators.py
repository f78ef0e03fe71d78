"""Runs are independent and reproducible wherever the function keeps its generators."""

import concurrent.futures
import functools
import random
import threading
import time

import distributed
import numpy
import pytest
import scipy.stats
from support import get_residuals, make_line_study, open_backend

import sonde

pytestmark = pytest.mark.filterwarnings("ignore::sonde.StudyWarning")


def make_function_with_generators(write_module):
    """Returns a function with one output for each place that may hold a generator."""
    module = write_module(
        "noise",
        "import numpy\n_rng = numpy.random.default_rng(1)\ndef draw(): return _rng.normal()",
    )
    in_closure, gauss = random.Random(1), random.gauss
    nested = {
        "streams": [numpy.random.RandomState(1), numpy.random.Generator(numpy.random.Philox(1))]
    }
    seed_sequence, parent = numpy.random.SeedSequence(1), numpy.random.default_rng(1)
    frozen, seeded_frozen = scipy.stats.norm(), scipy.stats.expon()
    seeded_frozen.random_state = numpy.random.default_rng(1)

    class Simulator:
        __slots__ = ("rng",)
        shared = random.Random(1)

        def __call__(self, x, argument, default=random.Random(1)):  # noqa: B008
            generators = [in_closure, *nested["streams"], self.rng, self.shared, argument, default]
            generators += [numpy.random.default_rng(seed_sequence.spawn(1)[0]), parent.spawn(1)[0]]
            draws = [generator.random() for generator in [*generators, random, numpy.random]]
            draws += [module.draw(), gauss(0, 1), frozen.rvs(), seeded_frozen.rvs()]
            return {f"y{index}": draw for index, draw in enumerate(draws)}

    simulator = Simulator()
    simulator.rng = numpy.random.default_rng(1)
    return functools.partial(simulator, argument=random.Random(1))


def test_every_generator_gives_independent_runs_on_every_backend(write_module):
    function = make_function_with_generators(write_module)
    outputs = [f"y{index}" for index in range(15)]

    def get_draws(name, options):
        study = make_line_study(f"{name}.db", outputs=outputs)
        study.run(function, quiet=True, **options)
        return study.runs()[outputs].to_numpy()

    expected = get_draws("serial", {})
    assert len(numpy.unique(expected)) == expected.size == 8 * 15
    for name in ("jobs", "pool", "threads"):
        with open_backend(name) as options:
            numpy.testing.assert_array_equal(get_draws(name, options), expected, name)
    cluster_options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with (
        distributed.LocalCluster(
            processes=False, n_workers=1, threads_per_worker=2, scheduler_port=0, **cluster_options
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        draws = get_draws("dask", {"executor": client.get_executor()})
    assert len(numpy.unique(draws)) == draws.size
    # Dask's own threads draw from the global `random`, which is behind these two outputs.
    numpy.testing.assert_array_equal(
        *(numpy.delete(table, [9, 12], 1) for table in (draws, expected))
    )


def test_callers_generators_are_restored():
    rng = numpy.random.default_rng(5)
    random.seed(5)
    make_line_study().run(lambda x: rng.normal() + random.random())
    assert rng.normal() == numpy.random.default_rng(5).normal()
    assert random.random() == random.Random(5).random()


@pytest.mark.parametrize("is_visible", [True, False])
def test_threads_that_seed_the_global_generator_do_not_interfere(is_visible):
    def seed_visibly(x, seed):
        random.seed(seed)
        time.sleep(0.005)
        return x + random.gauss(0, 1)

    def seed_as_a_library_would(x, seed):
        vars(random)["seed"](seed)
        time.sleep(0.005)
        return x + vars(random)["gauss"](0, 1)

    study = make_line_study(run_count=20)
    with (
        concurrent.futures.ThreadPoolExecutor(4) as pool,
        pytest.warns(sonde.StudyWarning, match="share the generator `random`"),
    ):
        study.run(seed_visibly if is_visible else seed_as_a_library_would, executor=pool)
    expected = [random.Random(seed).gauss(0, 1) for seed in study.runs()["seed"]]
    assert get_residuals(study) == pytest.approx(expected, abs=1e-8)


def test_threads_with_their_own_generators_run_concurrently():
    barrier = threading.Barrier(2, timeout=60)

    def simulate(x, seed):
        barrier.wait()
        return x + random.Random(seed).random()

    with open_backend("threads") as options:
        assert make_line_study().run(simulate, **options)["runs"]["ok"] == 8


def test_generator_in_a_deferred_import_is_seeded(write_module):
    write_module("late_noise", "import random\nrng = random.Random(1)", load=False)

    def simulate(x):
        import late_noise

        return x + late_noise.rng.random()

    study = make_line_study()
    study.run(simulate, jobs=2)
    assert len(set(get_residuals(study))) == 8


def test_generator_that_cannot_be_seeded_is_refused_by_name():
    class TupleSeeded(random.Random):
        def seed(self, state=None):
            super().seed(sum(state or ()))

    stream = TupleSeeded()
    with pytest.raises(sonde.InputError, match="the generator `stream`"):
        make_line_study().run(lambda x: stream.random(), jobs=2)
    assert len(make_line_study().runs()) == 0
