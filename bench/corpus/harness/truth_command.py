"""Makes truths/NAME.csv by brute force, and truths/NAME.best.csv for a study with a goal."""

import argparse
import time

from . import catalogue, tools
from .brute_force import compute_optimum_row, compute_truth_row, search_best
from .region import make_test_points, unit_to_setting
from .sampler import Sampler, open_sampler
from .tables import write_table


def make_truth(simulator: catalogue.Simulator, sample: Sampler) -> None:
    points = make_test_points(simulator)
    runs = simulator.truth_runs
    rows = [
        compute_truth_row(simulator, sample, unit_to_setting(simulator, point), 1 + i * runs, runs)
        for i, point in enumerate(points)
    ]
    write_table(simulator.truth_file, rows)
    if simulator.goal:
        output, sign = simulator.goal
        start = min(range(len(rows)), key=lambda i: sign * float(rows[i][output]))
        best = simulator.known_best or search_best(simulator, sample, points[start])
        write_table(simulator.best_file, [compute_optimum_row(simulator, sample, best)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", help="simulators or groups, as for `run`")
    tools.add_tool_options(parser)
    options = parser.parse_args()
    simulators = catalogue.select_simulators(options.names)
    toolchain = tools.prepare_tools(options, simulators)
    for simulator in simulators:
        start_time = time.monotonic()
        with open_sampler(simulator, toolchain) as sample:
            make_truth(simulator, sample)
        print(f"{simulator.name}: {time.monotonic() - start_time:.1f} s", flush=True)
