#!/usr/bin/env python3
"""The overhead of the study loop and its database, measured on the built program.

usage: bench/driver/driver_bench.py [--sonde build/sonde] [launch] [async] [busy] [reading]
"""

import argparse
import csv
import io
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]


def time_command(command: list[str], directory: Path, stdin: str = "") -> tuple[float, str]:
    """Runs a command to its end; returns the seconds and its standard output."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.run(
            command,
            cwd=directory,
            input=stdin,
            stdout=output,
            stderr=subprocess.PIPE,
            text=True,
            check=False,
        )
        seconds = time.perf_counter() - start
        if process.returncode != 0:
            raise SystemExit(f"{' '.join(command)} failed: {process.stderr}")
        output.seek(0)
        return seconds, output.read()


def time_study(sonde: str, directory: Path, study: str) -> tuple[float, list[dict[str, str]]]:
    """Runs a study from scratch; returns the seconds and the exported runs."""
    (directory / "study.db").unlink(missing_ok=True)
    (directory / "study.yaml").write_text(study)
    seconds, _ = time_command([sonde, "run", "study.yaml", "--quiet"], directory)
    _, table = time_command([sonde, "export", "study.yaml"], directory)
    return seconds, list(csv.DictReader(io.StringIO(table)))


def benchmark_launch(sonde: str, directory: Path, round_count: int) -> None:
    run_count = 5000
    designs = {
        "fixed design": "{criterion: none, pilot: {points: 50, replications: 100}}",
        "adaptive, with all its fits": "{}",
    }
    print(f"{run_count} runs of /bin/echo, two jobs, over `xargs -P2` (target: at most 1.2)")
    for name, design in designs.items():
        study = f"""
factors: {{x: {{range: [0, 1]}}}}
outputs: [y]
simulator: {{command: [/bin/echo, "{{seed}}"]}}
budget: {{runs: {run_count}}}
design: {design}
executor: {{jobs: 2}}
"""
        sonde_seconds, xargs_seconds = [], []
        for _ in range(round_count):
            seconds, rows = time_study(sonde, directory, study)
            if sum(row["status"] == "ok" for row in rows) != run_count:
                raise SystemExit("some runs were not stored")
            seeds = "\n".join(row["seed"] for row in rows)
            sonde_seconds.append(seconds)
            xargs_seconds.append(
                time_command(["xargs", "-P2", "-n1", "/bin/echo"], directory, seeds)[0]
            )
        ratio = statistics.median(a / b for a, b in zip(sonde_seconds, xargs_seconds, strict=True))
        print(
            f"  {name}: {ratio:.2f} "
            f"({statistics.median(sonde_seconds):.2f} s against {statistics.median(xargs_seconds):.2f} s)"
        )


def benchmark_async(sonde: str, directory: Path, _round_count: int) -> None:
    slot_count, run_count = 16, 500
    # Sleeps for 0.2 to 2 s, by its seed.
    (directory / "sim.sh").write_text(
        'sleep "$((200 + $2 % 1801))e-3"\nawk "BEGIN { print sin(6 * $1) + ($2 % 997) / 2000 }"\n'
    )
    print(
        f"utilization of {slot_count} slots, start to exit, {run_count} runs (target: at least 90%)"
    )
    for mode in ("true", "false"):
        study = f"""
factors: {{x: {{range: [0, 1]}}}}
outputs: [y]
simulator: {{command: [sh, sim.sh, "{{x}}", "{{seed}}"]}}
budget: {{runs: {run_count}}}
executor: {{jobs: {slot_count}, async: {mode}}}
"""
        seconds, rows = time_study(sonde, directory, study)
        busy_seconds = sum(float(row["seconds"]) for row in rows)
        print(f"  async: {mode}: {busy_seconds / (slot_count * seconds):.1%} ({seconds:.1f} s)")


def benchmark_busy(sonde: str, directory: Path, round_count: int) -> None:
    slot_count, run_count = 32, 320
    (directory / "sim.sh").write_text(
        'sleep "$(awk "BEGIN { print $3 * $4 ^ ($2 % 1009 / 1008) }")"\n'
        'awk "BEGIN { print sin(6 * $1) + ($2 % 997) / 2000 }"\n'
    )
    print(f"utilization of {slot_count} slots, start to exit, {run_count} runs that sleep")
    for name, min_seconds, duration_ratio, lag in (
        ("5 s each (target: 85%)", 5, 1, 0),
        ("0.2 to 20 s", 0.2, 100, 0),
        ("0.2 to 20 s, design.lag: 4 (target: 70%)", 0.2, 100, 4),
    ):
        utilizations = []
        for seed in range(1, round_count + 1):
            study = f"""
seed: {seed}
factors: {{x: {{range: [0, 1]}}}}
outputs: [y]
simulator: {{command: [sh, sim.sh, "{{x}}", "{{seed}}", "{min_seconds}", "{duration_ratio}"]}}
budget: {{runs: {run_count}}}
design: {{lag: {lag}}}
executor: {{jobs: {slot_count}}}
"""
            seconds, rows = time_study(sonde, directory, study)
            utilizations.append(sum(float(row["seconds"]) for row in rows) / (slot_count * seconds))
        print(
            f"  {name}: " + ", ".join(f"{utilization:.1%}" for utilization in utilizations),
            flush=True,
        )


def write_runs(file: Path, point_count: int, replication_count: int, factor_count: int) -> None:
    noise_generator = random.Random(1)
    point_generator = random.Random(2)
    with file.open("w") as table:
        table.write("".join(f"x{j}," for j in range(factor_count)) + "y\n")
        for _ in range(point_count):
            point = [point_generator.random() for _ in range(factor_count)]
            cells = ",".join(map(repr, point))
            mean = sum(x * x for x in point)
            table.writelines(
                f"{cells},{noise_generator.gauss(mean, 0.1)}\n" for _ in range(replication_count)
            )


def benchmark_reading(sonde: str, directory: Path, round_count: int) -> None:
    print("seconds to store and read runs, under a linear regression so that the fit costs nothing")
    print("   points  replications     fit  status  export")
    for point_count, replication_count in ((1000, 10), (1000, 100), (1000, 1000), (100_000, 1)):
        write_runs(directory / "runs.csv", point_count, replication_count, factor_count=8)
        database = f"{point_count}x{replication_count}.db"
        fit = ["fit", "runs.csv", "--outputs", "y", "--db", database]
        fit += ["--set", "model={kind: ols, trend: linear}"]
        seconds = [time_command([sonde, *fit], directory)[0]]
        for reader in (["status", database, "--json"], ["export", database]):
            seconds.append(
                min(time_command([sonde, *reader], directory)[0] for _ in range(round_count))
            )
        print(f"  {point_count:7}  {replication_count:12}" + "".join(f"{s:8.2f}" for s in seconds))


BENCHMARKS: dict[str, Callable[[str, Path, int], None]] = {
    "launch": benchmark_launch,
    "async": benchmark_async,
    "busy": benchmark_busy,
    "reading": benchmark_reading,
}


def main() -> None:
    parser = argparse.ArgumentParser(description="The overhead of the study loop and its database.")
    parser.add_argument("names", nargs="*", help=f"of {', '.join(BENCHMARKS)}; all by default")
    parser.add_argument("--sonde", type=Path, default=REPOSITORY / "build/sonde")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    for name in arguments.names or BENCHMARKS:
        if name not in BENCHMARKS:
            parser.error(f"no benchmark is called {name}")
        sonde = arguments.sonde.resolve()
        # Use the program's directory, since /tmp may be in memory, where fsync is free.
        with tempfile.TemporaryDirectory(dir=sonde.parent) as directory:
            BENCHMARKS[name](str(sonde), Path(directory), arguments.rounds)


if __name__ == "__main__":
    main()
