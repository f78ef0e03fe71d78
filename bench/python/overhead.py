#!/usr/bin/env python3
"""The Python package's overhead per run, and the latency of Ctrl-C during a fit.

usage: PYTHONPATH=build/python build/python-env/bin/python bench/python/overhead.py [runs] [interrupt]
"""

import contextlib
import os
import random
import signal
import sqlite3
import statistics
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import sonde

RUN_COUNT = 20_000
ROUND_COUNT = 3


def simulate_trivial(x: float, seed: int) -> float:
    return x + seed % 1000 / 1000


def time_study(file: Path, keys: dict[str, Any], options: dict[str, Any]) -> float:
    start = time.perf_counter()
    study = sonde.Study(file, factors={"x": (0, 1)}, outputs=["y"], budget=RUN_COUNT, **keys)
    if study.run(simulate_trivial, quiet=True, **options)["runs"]["ok"] != RUN_COUNT:
        raise SystemExit("some runs were not stored")
    return time.perf_counter() - start


def time_commit_loop(file: Path) -> float:
    """The baseline: a loop that commits each result to SQLite."""
    start = time.perf_counter()
    with contextlib.closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; CREATE TABLE run (x, seed, y)"
        )
        for seed in range(RUN_COUNT):
            database.execute(
                "INSERT INTO run VALUES (?, ?, ?)", (0.5, seed, simulate_trivial(0.5, seed))
            )
    return time.perf_counter() - start


def benchmark_runs(directory: Path) -> None:
    fixed_design = {
        "design": {"criterion": "none", "pilot": {"points": 50, "replications": RUN_COUNT // 50}}
    }
    print(f"{RUN_COUNT} runs of a trivial function, start to end (target: under 200 µs a run)")
    with ThreadPoolExecutor(2) as threads:
        cases: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
            ("fixed design", fixed_design, {}),
            ("fixed design, jobs=2", fixed_design, {"jobs": 2}),
            ("fixed design, two threads", fixed_design, {"executor": threads}),
            ("adaptive, with all its fits", {}, {}),
        ]
        for name, keys, options in cases:
            sonde_seconds, baseline_seconds = [], []
            for round_index in range(ROUND_COUNT):
                sonde_seconds.append(
                    time_study(directory / f"{name} {round_index}.db", keys, options)
                )
                baseline_seconds.append(
                    time_commit_loop(directory / f"{name} {round_index}.sqlite")
                )
            seconds = statistics.median(sonde_seconds)
            ratio = seconds / statistics.median(baseline_seconds)
            print(
                f"  {name}: {1e6 * seconds / RUN_COUNT:.0f} µs, {ratio:.1f} times a loop that commits"
            )


def measure_interrupt_latency(table: dict[str, list[float]], delay: float) -> float:
    interrupt_times = []

    def send_interrupt() -> None:
        interrupt_times.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    threading.Timer(delay, send_interrupt).start()
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            sonde.fit(table, "y", quiet=True)
    return time.perf_counter() - interrupt_times[0]


def benchmark_interrupt(_directory: Path) -> None:
    print("the longest wait from Ctrl-C to the end of a fit in 8 factors (target: under 1 s)")
    generator = random.Random(1)
    for point_count in (300, 2000, 20_000):
        table = {f"x{j}": [generator.random() for _ in range(point_count)] for j in range(8)}
        table["y"] = [
            generator.gauss(sum(row) ** 2, 1) for row in zip(*table.values(), strict=True)
        ]
        max_latency = max(measure_interrupt_latency(table, delay) for delay in (0.5, 1, 2, 4))
        print(f"  {point_count} points: {max_latency:.2f} s")


if __name__ == "__main__":
    benchmarks = {"runs": benchmark_runs, "interrupt": benchmark_interrupt}
    for benchmark_name in sys.argv[1:] or benchmarks:
        # Not in /tmp, which may be in memory, where fsync is free.
        with tempfile.TemporaryDirectory(dir=".") as scratch:
            benchmarks[benchmark_name](Path(scratch))
