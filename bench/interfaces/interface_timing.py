"""Times commands on one thread, beside another build and the peer, on freshly drawn inputs.

Prints CPU seconds and peak memory, then the time over the other build's and over the peer's. A
target without a unit is for the first ratio, with release 1.1.0. Python's figures leave out the
interpreter's start. They need the Python for which sonde was built, with numpy, pandas and
scikit-learn, and for one peer bench/speed/requirements.txt.
"""

import argparse
import dataclasses
import fnmatch
import os
import random
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from interface_inputs import Sizes, write_inputs
from interface_rows import ROWS, Row

HERE = Path(__file__).resolve().parent
ONE_THREAD = {"SONDE_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


@dataclasses.dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float


class ProcessError(Exception):
    pass


def run_process(command: list[str], directory: Path, python_path: str = "") -> Usage:
    """Writes the standard output to the file `stdout`."""
    paths = filter(None, [python_path, os.environ.get("PYTHONPATH")])
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(paths)}
    with open(directory / "stdout", "w") as output, open(directory / "stderr", "w") as errors:
        process = subprocess.Popen(
            command, cwd=directory, env=environment, stdout=output, stderr=errors
        )
        _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        lines = (directory / "stderr").read_text().splitlines()
        raise ProcessError(lines[-1] if lines else f"exit code {process.returncode}")
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def time_commands(build: Path, commands: str, directory: Path) -> Usage:
    usages = [
        run_process([str(build / "sonde"), *shlex.split(command)], directory)
        for command in commands.split(";")
    ]
    return Usage(sum(u.seconds for u in usages), max(u.megabytes for u in usages))


def time_code(python_path: str, setup: str, code: str, directory: Path) -> Usage:
    command = [sys.executable, str(HERE / "interface_worker.py"), setup, code]
    usage = run_process(command, directory, python_path)
    return Usage(float((directory / "stdout").read_text().split()[-1]), usage.megabytes)


class Benchmark:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options = options
        self.scratch = scratch
        self.databases: dict[tuple[Path, Sizes], Path] = {}
        self.has_failed = False

    def get_database(self, build: Path, sizes: Sizes, inputs: Path) -> Path:
        """Each build fits its own, once for all the rows with the same runs."""
        key = (build, dataclasses.replace(sizes, query_count=0))
        if key not in self.databases:
            path = self.scratch / f"{len(self.databases)}.db"
            outputs = ",".join(sizes.outputs)
            time_commands(build, f"fit runs.csv --outputs {outputs} --db '{path}'", inputs)
            self.databases[key] = path
        return self.databases[key]

    def measure(
        self, row: Row, inputs: Path, build: Path | None, time: Callable[[Path], Usage]
    ) -> Usage | None:
        with tempfile.TemporaryDirectory(dir=self.scratch) as name:
            directory = Path(shutil.copytree(inputs, name, dirs_exist_ok=True))
            try:
                if build and row.needs_database:
                    database = self.get_database(build, row.sizes, inputs)
                    shutil.copy(database, directory / "study.db")
                return time(directory)
            except ProcessError as error:
                print(f"{row.name}: {build or 'the peer'}: {error}", file=sys.stderr)
                self.has_failed |= build == self.options.build
                return None

    def measure_build(self, row: Row, inputs: Path, interface: str, build: Path) -> Usage | None:
        if interface == "cli":
            return self.measure(row, inputs, build, partial(time_commands, build, row.command))
        if not (build / "python/sonde").exists():
            return None
        time = partial(time_code, str(build / "python"), row.setup, row.code)
        return self.measure(row, inputs, build, time)

    def print_row(self, row: Row, scale: int) -> None:
        options = self.options
        available = {"cli": row.command, "python": row.code}
        interfaces = [name for name in options.interfaces if available[name]]
        if not interfaces or (scale != 1 and not row.scaled_field):
            return
        if row.scaled_field:
            size = {row.scaled_field: scale * getattr(row.sizes, row.scaled_field)}
            row = dataclasses.replace(row, sizes=dataclasses.replace(row.sizes, **size))
        inputs = Path(tempfile.mkdtemp(dir=self.scratch))
        write_inputs(inputs, row.sizes, options.seed)
        peer = None
        if row.peer:
            time_peer = partial(time_code, "", row.peer.setup, row.peer.code)
            peer = self.measure(row, inputs, None, time_peer)
        for interface in interfaces:
            current = self.measure_build(row, inputs, interface, options.build)
            released = options.released and self.measure_build(
                row, inputs, interface, options.released
            )
            cells = [
                f"{row.name} | {scale} | {interface}",
                f"{current.seconds:.3f} | {current.megabytes:.0f}" if current else " | ",
                format_ratio(current, released),
                format_ratio(current, peer) + (f", {row.peer.name}" if row.peer else ""),
                row.target,
            ]
            print(f"| {' | '.join(cells)} |", flush=True)
        shutil.rmtree(inputs)


def format_ratio(usage: Usage | None, other: Usage | None) -> str:
    if not usage or not other or other.seconds == 0:
        return ""
    return f"{usage.seconds / other.seconds:.2f} of {other.seconds:.3f}"


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    names = " ".join(row.name for row in ROWS)
    add("rows", nargs="*", default=["*"], help=f"names or patterns; by default all: {names}")
    directory = lambda text: Path(text).resolve()  # noqa: E731
    add("--build", type=directory, default=HERE.parents[1] / "build", metavar="DIR")
    add("--released", type=directory, metavar="DIR", help="the build directory to compare with")
    add("--scales", type=int, nargs="+", default=[1, 10], metavar="N", help="multiples of the size")
    add("--interfaces", nargs="+", choices=["cli", "python"], default=["cli", "python"])
    add("--seed", type=int, default=random.randrange(1_000_000), help="by default a new one")
    options = parser.parse_intermixed_args()
    for pattern in options.rows:
        if not fnmatch.filter(names.split(), pattern):
            parser.error(f"no row matches '{pattern}'; the rows are {names}")
    return options


def main() -> None:
    options = parse_options()
    print(f"Seed {options.seed}.\n")
    print("| row | scale | interface | seconds | MB | over released | over peer | target |")
    print("|---" * 8 + "|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        benchmark = Benchmark(options, Path(scratch))
        for scale in options.scales:
            for row in ROWS:
                if any(fnmatch.fnmatch(row.name, pattern) for pattern in options.rows):
                    benchmark.print_row(row, scale)
    sys.exit(benchmark.has_failed)
