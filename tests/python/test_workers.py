"""Workers run the caller's code and state, and a stored result is that of its own, whole run."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import get_residuals, make_fork_pool, make_line_study, open_backend, run_script

import sonde

pytestmark = pytest.mark.filterwarnings("ignore::sonde.StudyWarning")

MODEL = """
    import functools, threading
    LOCK, OFFSET, SETTINGS = threading.Lock(), 0, {"offset": 0}
    class Queue:
        offset = 0
    queue = Queue()
    def get_offset(offset=0):
        return offset
    def get_delay():
        return 0
    @functools.cache
    def get_cached():
        return 0 * 1
    def simulate(x):
        with LOCK:
            offsets = [OFFSET, SETTINGS["offset"], Queue.offset, queue.offset]
            return x + sum(offsets) + get_offset() + get_delay() + get_cached()
"""


@pytest.mark.parametrize("backend", ["jobs", "pool"])
def test_workers_get_the_callers_module_state(backend, write_module):
    model = write_module("model", MODEL)
    with open_backend(backend) as options:
        if backend == "pool":
            options["executor"].submit(int).result()  # Forks before the changes.
        model.OFFSET, model.SETTINGS["offset"], model.Queue.offset, model.queue.offset = 1, 2, 4, 8
        model.get_offset.__defaults__ = (16,)
        model.get_delay = lambda: 32
        write_module("model", MODEL.replace("0 * 1", "1000"), load=False)
        study = make_line_study()
        study.run(model.simulate, **options)
    assert get_residuals(study) == [63] * 8


def test_state_that_cannot_be_sent_is_refused_by_name(write_module):
    model = write_module("model", MODEL)
    model.SETTINGS.update(offset=1, lock=model.LOCK)
    with pytest.raises(sonde.InputError, match="`SETTINGS` in the module model differs"):
        make_line_study().run(model.simulate, jobs=2)


def test_workers_keep_their_own_scratch_directories(write_module):
    source = """
        import os, tempfile
        SCRATCH = tempfile.mkdtemp(dir=".")
        def simulate(x):
            open(os.path.join(SCRATCH, str(os.getpid())), "w").close()
            return x + len(os.listdir(SCRATCH))
    """
    study = make_line_study()
    study.run(write_module("model", source).simulate, jobs=2)
    assert get_residuals(study) == [1] * 8


def test_pool_runs_a_redefined_function_and_keeps_its_initializer():
    run_script("""
        from concurrent.futures import ProcessPoolExecutor
        SLOPE = None
        def initialize():
            global SLOPE
            SLOPE = 3
        def get_slope(name):
            study = sonde.Study(name, factors={"x": (1, 2)}, outputs=["y"], budget=8, model={"kind": "ols"})
            study.run(simulate, executor=pool)
            [slope] = set((study.runs().y / study.runs().x).round(9))
            return slope
        with ProcessPoolExecutor(1, initializer=initialize) as pool:
            def simulate(x):
                return SLOPE * x
            assert get_slope("first.db") == 3
            def simulate(x):
                return 5 * x
            assert get_slope("second.db") == 5
    """)


@pytest.mark.parametrize("backend", ["serial", "jobs", "pool", "threads"])
def test_forked_child_exits_without_replying(backend):
    def simulate(x, run):
        if run > 3:
            return x
        if (child_pid := os.fork()) == 0:
            if run == 1:
                sys.exit(7)
            if run == 2:
                raise FileNotFoundError("in the child")
            return -1
        exit_code = os.waitstatus_to_exitcode(os.waitpid(child_pid, 0)[1])
        return x + exit_code

    study = make_line_study()
    with open_backend(backend) as options:
        study.run(simulate, **options)
    assert get_residuals(study) == [7, 1, 0, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("resource_name", ["descriptors", "memory", "crash"])
def test_leaking_worker_is_restarted(resource_name):
    leaked = []

    def simulate(x):
        import mmap
        import resource

        if resource_name == "descriptors":
            resource.setrlimit(resource.RLIMIT_NOFILE, (100, 100))
            leaked.extend(os.open(os.devnull, os.O_RDONLY) for _ in range(20))
        elif resource_name == "memory":
            resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
            leaked.append(mmap.mmap(-1, 2**30))
        else:
            leaked.append(x)
            if len(leaked) > 4:
                os.kill(os.getpid(), signal.SIGKILL)
        return x

    study = make_line_study(run_count=12)
    study.run(simulate, jobs=2)
    assert get_residuals(study) == [0] * 12


def make_graceful_simulator(driver_pid):
    """In its first attempt at run 3, it gets SIGTERM and returns a partial result."""
    marker_file = Path("signalled").absolute()

    def simulate(x, run):
        signals = []
        previous_handler = signal.signal(signal.SIGTERM, lambda *_: signals.append(1))
        if run == 3 and not marker_file.exists():
            marker_file.touch()
            for pid in {driver_pid or os.getpid(), os.getpid()}:
                os.kill(pid, signal.SIGTERM)
            while not signals:
                time.sleep(0.001)
        signal.signal(signal.SIGTERM, previous_handler)
        return x + (30 if signals else 100)

    return simulate


@pytest.mark.parametrize("backend", ["serial", "jobs", "pool"])
def test_run_that_overlaps_sigterm_is_pending_again(backend):
    study, simulate = make_line_study(), make_graceful_simulator(os.getpid())
    previous_handler = signal.signal(signal.SIGTERM, lambda *_: None)
    try:
        with open_backend(backend) as options, pytest.raises(KeyboardInterrupt, match="SIGTERM"):
            study.run(simulate, **options)
    finally:
        signal.signal(signal.SIGTERM, previous_handler)
    assert 3 not in study.runs()["run"].tolist()
    study.run(simulate)
    assert get_residuals(study) == [100] * 8


@pytest.mark.parametrize("backend", ["jobs", "pool"])
def test_run_whose_worker_alone_gets_sigterm_is_repeated(backend):
    study = make_line_study()
    with open_backend(backend) as options:
        study.run(make_graceful_simulator(None), **options)
    assert Path("signalled").exists() and get_residuals(study) == [100] * 8


def test_signal_to_a_forked_child_does_not_stop_the_study():
    def simulate(x):
        with make_fork_pool(1) as pool:
            pool.submit(signal.raise_signal, signal.SIGINT).exception()
        return x + subprocess.run(["true"]).returncode

    assert make_line_study(run_count=4).run(simulate)["runs"]["ok"] == 4


def test_concurrent_workers_do_not_share_scratch_files():
    Path("offset.txt").write_text("2")

    def simulate(x, run):
        Path("scratch.txt").write_text(repr(x))
        time.sleep(0.03)
        Path(f"trace-{run}.txt").write_text("kept")
        return float(Path("scratch.txt").read_text()) + int(Path("offset.txt").read_text())

    study = make_line_study(run_count=16)
    study.run(simulate, jobs=3)
    assert get_residuals(study) == [2] * 16
    assert [file.read_text() for file in Path().glob("trace-*.txt")] == ["kept"] * 16
    assert not Path("line.runs").exists()


def test_workers_that_overwrite_a_large_file_get_their_own_copies():
    Path("deck.txt").write_text("0".ljust(2**21))

    def simulate(x):
        Path("deck.txt").write_text(repr(x).ljust(2**21))
        time.sleep(0.03)
        return float(Path("deck.txt").read_text() or -1)

    study = make_line_study()
    study.run(simulate, jobs=2)
    assert get_residuals(study) == [0] * 8
