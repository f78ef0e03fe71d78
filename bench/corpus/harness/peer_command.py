"""Evaluates BoTorch and hetGPy on one-shot designs of each study's budget."""

import argparse
import math
import time
from collections.abc import Mapping
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from . import catalogue, results, tools
from .catalogue import Setting, Simulator
from .hypercube import run_hypercube
from .mean_peers import PEERS, Peer
from .results import Result
from .scoring import read_truths, score_predictions
from .tables import read_table


def encode_factor(factor: dict[str, Any], value: float | str) -> list[float]:
    """Returns a fraction of the range on the factor's scale, or a one-hot encoding."""
    if "levels" in factor:
        return [float(value == level) for level in factor["levels"]]
    scale = math.log if factor.get("scale") == "log" else float
    low, high = (scale(end) for end in factor["range"])
    return [(scale(float(value)) - low) / (high - low)]


def encode_features(simulator: Simulator, setting: Mapping[str, float | str]) -> list[float]:
    return [
        x
        for name, factor in simulator.factors.items()
        for x in encode_factor(factor, setting[name])
    ]


def evaluate_peer(peer: Peer, simulator: Simulator, seed: int, runs: list[Setting]) -> list[Result]:
    truth = read_table(simulator.truth_file)
    test_points = np.array([encode_features(simulator, row) for row in truth])
    x = np.array([encode_features(simulator, run) for run in runs])
    peer_results = []
    for output in simulator.outputs:
        y = np.array([run[output] for run in runs], dtype=float)
        if not peer.accepts(y):
            continue
        start_time = time.process_time()
        score = score_predictions(peer.predict(x, y, test_points), read_truths(truth, output))
        peer_results.append(
            Result(
                simulator=simulator.name,
                seed=seed,
                output=output,
                mode="refit",
                **asdict(score),
                verdict="unknown",
                cpu_seconds=time.process_time() - start_time,
                validate_seconds=0,
            )
        )
    return peer_results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="+", help="simulators, tuning, held-out, ours, others or all")
    add("--peer", action="append", choices=PEERS, help="by default all")
    add("--seeds", type=int, metavar="N", help="designs for each; by default as in catalogue.yaml")
    add("--budget-factor", type=float, default=1, metavar="X", help="multiplies each budget")
    add("--out", type=Path, default=results.PEER_DIRECTORY, metavar="DIR", help="gets PEER.csv")
    tools.add_tool_options(parser)
    options = parser.parse_args()
    simulators = catalogue.select_simulators(options.names)
    toolchain = tools.prepare_tools(options, simulators)
    options.out.mkdir(parents=True, exist_ok=True)

    for simulator in simulators:
        get_runs = cache(partial(run_hypercube, simulator, toolchain))
        run_count = round(options.budget_factor * simulator.budget)
        for name in options.peer or PEERS:
            peer, path = PEERS[name], options.out / f"{name}.csv"
            stored = results.load_results(path) if path.exists() else []
            peer_results = [result for result in stored if result.simulator != simulator.name]
            for seed in range(1, 1 + (options.seeds or simulator.seed_count)):
                runs = get_runs(seed, run_count, peer.replications)
                peer_results += evaluate_peer(peer, simulator, seed, runs)
            if peer_results:
                results.save_compact(path, peer_results)
