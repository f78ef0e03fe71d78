#!/usr/bin/env python3
"""Estimates the probability of clipping by plain Monte Carlo, with many runs in each process.

Usage: brute_force.py [RUN_COUNT]
"""

import math
import random
import re
import subprocess
import sys
from pathlib import Path

RUNS_PER_PROCESS = 500


def count_clipping_runs(generator: random.Random) -> int:
    template = Path(__file__).with_name("amplifier.cir").read_text()
    circuit, control = template.split(".control\n")
    lines = [circuit.format(bias=160000, current_gain=200, temperature=35, supply=12), ".control"]
    log_variance = math.log1p((60 / 200) ** 2)
    for _ in range(RUNS_PER_PROCESS):
        gain = 200 * generator.lognormvariate(-log_variance / 2, math.sqrt(log_variance))
        lines += [
            f"alter R1 = {generator.gauss(160000, 3000)}",
            f"altermod transistor bf = {gain}",
            f"option temp = {generator.gauss(35, 15)}",
            f"alter Vcc = {generator.gauss(12, 0.2)}",
            control.split("quit")[0] + "destroy all",
        ]
    deck = "\n".join([*lines, "quit", ".endc", ".end"])
    printed = subprocess.run(["ngspice", "-b"], input=deck, text=True, capture_output=True).stdout
    headrooms = [float(value) for value in re.findall(r"lowest\s*=\s*(\S+)", printed)]
    if len(headrooms) != RUNS_PER_PROCESS:
        sys.exit(f"ngspice printed {len(headrooms)} of {RUNS_PER_PROCESS} measurements")
    return sum(headroom < 0.3 for headroom in headrooms)


def main() -> None:
    process_count = math.ceil(int(sys.argv[1] if len(sys.argv) > 1 else 30000) / RUNS_PER_PROCESS)
    generator = random.Random(1)
    run_count = process_count * RUNS_PER_PROCESS
    fraction = sum(count_clipping_runs(generator) for _ in range(process_count)) / run_count
    margin = 1.96 * math.sqrt(fraction * (1 - fraction) / run_count)
    print(f"{fraction:.5f} ± {margin:.5f} from {run_count} runs")


if __name__ == "__main__":
    main()
