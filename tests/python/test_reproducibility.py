"""Runs are identical on every executor, and after any interruption."""

import concurrent.futures
import os
import signal
import sqlite3
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import distributed
import numpy
import pandas
import pytest
from pandas.testing import assert_frame_equal
from support import (
    get_results,
    is_alive,
    make_fixed_design,
    make_fork_pool,
    make_study,
    read_lines,
    run_cli,
    simulate_quadratic,
    start_script,
    wait_until,
)

import sonde

#: Logs each call, and blocks in run 45 while the file `stall` exists.
BLOCKING_SIMULATOR = """
    def simulate(x, rule, seed, run):
        with open("calls", "a") as log:
            log.write(f"{run} {os.getpid()}\\n")
        while run == 45 and os.path.exists("stall"):
            open("stalled", "w").close()
            time.sleep(1000)
        return random.Random(seed).gauss(4 * (x - 0.3) ** 2 + (rule == "b"), 0.05)
"""


@pytest.fixture(scope="module")
def expected(tmp_path_factory: pytest.TempPathFactory) -> pandas.DataFrame:
    study = make_study(str(tmp_path_factory.mktemp("plain") / "toy.db"))
    study.run(simulate_quadratic)
    return get_results(study)


@pytest.mark.parametrize("pool", [concurrent.futures.ThreadPoolExecutor, make_fork_pool])
def test_an_executor_makes_the_same_runs(
    pool: Callable[[int], concurrent.futures.Executor], expected: pandas.DataFrame
) -> None:
    study = make_study()
    with pool(3) as executor:
        study.run(lambda x, rule, seed: simulate_quadratic(x, rule, seed), executor=executor)
        assert_frame_equal(get_results(study), expected, check_exact=True)
        # Its processes were forked while the database was locked, and are still there.
        assert study.run(simulate_quadratic, executor=executor, budget=70)["runs"]["ok"] == 70


@pytest.mark.parametrize(
    ("run_options", "slot_count", "signal_number"),
    [
        ("jobs=1", 1, signal.SIGINT),
        ("jobs=3", 3, signal.SIGINT),
        ("jobs=1", 1, signal.SIGKILL),
        ("jobs=3", 3, signal.SIGKILL),
        ("jobs=2, executor=ProcessPoolExecutor(2)", 2, signal.SIGKILL),
    ],
)
def test_a_stopped_script_resumes(
    run_options: str, slot_count: int, signal_number: int, expected: pandas.DataFrame
) -> None:
    Path("stall").touch()
    run = f"""
    from concurrent.futures import ProcessPoolExecutor
    sonde.Study("toy.db", **STUDY_KEYS).run(simulate, {run_options})
    """
    with start_script(BLOCKING_SIMULATOR + run) as process:
        wait_until(Path("stalled").exists)
        process.send_signal(signal_number)
        assert process.wait(120) == -signal_number
        calls = [tuple(map(int, line.split())) for line in read_lines("calls")]
        if "executor" not in run_options:
            wait_until(lambda: not any(is_alive(pid) for _, pid in calls))

        executed_runs = []

        def record_run(x: float, rule: str, seed: int, run: int) -> float:
            executed_runs.append(run)
            return simulate_quadratic(x, rule, seed)

        make_study().run(record_run)
    assert_frame_equal(get_results(make_study()), expected, check_exact=True)
    # Another function resumes the study, so three stored runs are replayed first.
    assert 45 not in executed_runs[:3]
    repeated = set(executed_runs[3:]) & {run for run, _ in calls}
    assert 45 in repeated and len(repeated) <= slot_count


def test_function_cannot_suppress_sigint(expected: pandas.DataFrame) -> None:
    def suppress_interrupt(x: float, rule: str, seed: int, run: int) -> float:
        try:
            if run == 9:
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            return -1
        return simulate_quadratic(x, rule, seed)

    with pytest.raises(KeyboardInterrupt):
        make_study().run(suppress_interrupt)
    assert_frame_equal(get_results(make_study()), expected[:8], check_exact=True)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_fit_releases_the_gil_and_stops_on_sigint() -> None:
    random = numpy.random.default_rng(1)
    table = {f"x{j}": random.random(1500) for j in range(12)}
    table["y"] = numpy.sin(9 * sum(table.values())) + random.normal(0, 0.1, 1500)
    cpu_seconds = time.process_time()

    def send_interrupt() -> None:
        nonlocal cpu_seconds
        wait_until(lambda: Path("big.db").exists() and time.process_time() > cpu_seconds + 1)
        cpu_seconds = time.process_time()
        os.kill(os.getpid(), signal.SIGINT)

    interrupt_thread = threading.Thread(target=send_interrupt)
    interrupt_thread.start()
    with pytest.raises(KeyboardInterrupt):
        sonde.fit(table, "y", db="big.db")
    interrupt_thread.join()
    # The database is removed only if the fit was cancelled.
    assert not Path("big.db").exists()


def test_reading_in_the_same_process_preserves_the_wal() -> None:
    study = make_study(**make_fixed_design(10))
    stored = []

    def read_study(x: float, rule: str, run: int) -> float:
        study.status()
        stored.append(len(run_cli("export", "toy.db").splitlines()) - 1)
        return x

    study.run(read_study)
    assert stored == list(range(10))
    with sqlite3.connect("toy.db") as database:
        assert database.execute("PRAGMA journal_mode").fetchone() == ("delete",)


def test_a_broken_pool_fails_no_run(expected: pandas.DataFrame) -> None:
    def exit_on_run_9(x: float, rule: str, seed: int, run: int) -> float:
        return os._exit(1) if run == 9 else simulate_quadratic(x, rule, seed)

    with make_fork_pool(2) as pool, pytest.raises(sonde.SimulatorError, match="the executor"):
        make_study().run(exit_on_run_9, executor=pool)
    make_study().run(simulate_quadratic)
    assert_frame_equal(get_results(make_study()), expected, check_exact=True)


class LossyExecutor(concurrent.futures.ThreadPoolExecutor):
    """Always loses run 3, and run 5 twice."""

    loss_count = 0

    def submit(self, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
        run = arguments[2]["run"]
        self.loss_count += run == 5
        if run == 3 or (run == 5 and self.loss_count <= 2):
            return super().submit(os.stat, "the worker")
        return super().submit(function, *arguments)


def test_lost_run_fails_only_after_an_isolated_retry() -> None:
    with LossyExecutor(2) as executor, pytest.warns(sonde.StudyWarning, match="lost the run"):
        status = make_study(**make_fixed_design(10)).run(lambda x, rule, run: x, executor=executor)
    assert [(failure["last_run"], failure["runs"]) for failure in status["failures"]] == [(3, 1)]


def test_dask_survives_the_death_of_a_worker(expected: pandas.DataFrame) -> None:
    marker_file = Path("killed").absolute()

    def kill_worker_once(x: float, rule: str, seed: int, run: int) -> float:
        import random

        if run == 30 and not marker_file.exists():
            marker_file.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return random.Random(seed).gauss(4 * (x - 0.3) ** 2 + (rule == "b"), 0.05)

    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        make_study().run(kill_worker_once, executor=client.get_executor())
    assert int(marker_file.read_text()) != os.getpid()
    assert_frame_equal(get_results(make_study()), expected, check_exact=True)
