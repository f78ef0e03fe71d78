"""A small study, and helpers that run the command-line program for comparison."""

import concurrent.futures
import contextlib
import io
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas

import sonde

REPOSITORY = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.fsdecode(sonde._core.get_program_directory()), "sonde")
STUDY_KEYS: dict[str, Any] = {
    "factors": {"x": (0, 1), "rule": ["a", "b"]},
    "outputs": ["y"],
    "budget": 60,
}


def compute_true_mean(x: float, rule: str) -> float:
    return 4 * (x - 0.3) ** 2 + (rule == "b")


def simulate_quadratic(x: float, rule: str, seed: int) -> float:
    return random.Random(seed).gauss(compute_true_mean(x, rule), 0.05)


def make_study(name: str = "toy.db", **keys: Any) -> sonde.Study:
    return sonde.Study(name, **{**STUDY_KEYS, **keys})


def make_fixed_design(points: int, replications: int = 1) -> dict[str, Any]:
    """Keys for a study of one batch."""
    pilot = {"points": points, "replications": replications}
    return {"design": {"criterion": "none", "pilot": pilot}, "budget": None}


def get_results(study: sonde.Study) -> pandas.DataFrame:
    return study.runs().drop(columns="seconds")


def run_cli(*arguments: str) -> str:
    return subprocess.run(
        [PROGRAM, *arguments], check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def read_cli_table(*arguments: str) -> pandas.DataFrame:
    return pandas.read_csv(io.StringIO(run_cli(*arguments)))


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def read_lines(file: str) -> list[str]:
    return Path(file).read_text().splitlines() if Path(file).exists() else []


def is_alive(pid: int) -> bool:
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@contextlib.contextmanager
def start_script(text: str) -> Iterator["subprocess.Popen[str]"]:
    """Starts a script that has no `__main__` guard, with STUDY_KEYS defined."""
    start = f"import os, random, time, sonde\nSTUDY_KEYS = {STUDY_KEYS!r}\n"
    Path("script.py").write_text(start + textwrap.dedent(text))
    with subprocess.Popen(
        [sys.executable, "script.py"], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def make_line_study(name="line.db", run_count=8, **keys):
    """One batch over x in [0, 1], with a model that takes no time to fit."""
    design = make_fixed_design(run_count)
    return make_study(name, factors={"x": (0, 1)}, model={"kind": "ols"}, **design, **keys)


def get_residuals(study):
    """Returns y - x of each run, all of which must have succeeded."""
    runs = study.runs()
    assert (runs["status"] == "ok").all(), study.status()["failures"]
    return (runs["y"] - runs["x"]).round(9).tolist()


def make_fork_pool(worker_count, **options):
    context = multiprocessing.get_context("fork")
    return concurrent.futures.ProcessPoolExecutor(worker_count, context, **options)


@contextlib.contextmanager
def open_backend(name):
    """Yields the options of `Study.run` for the backend `name`."""
    if name in ("serial", "jobs"):
        yield {"jobs": 2 if name == "jobs" else 1}
        return
    with (make_fork_pool if name == "pool" else concurrent.futures.ThreadPoolExecutor)(2) as pool:
        yield {"executor": pool}


def run_script(text):
    with start_script(text) as process:
        assert process.wait(120) == 0, process.stderr.read()
