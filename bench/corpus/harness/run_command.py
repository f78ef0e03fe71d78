"""Evaluates a sonde binary on simulators whose truth is known by brute force."""

import argparse
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from . import catalogue, results, tools
from .catalogue import Simulator
from .comparison import compare_results
from .report import print_report
from .results import Result
from .sonde_process import SondeError
from .study import BenchmarkConfig, get_study_directory, run_study

Study = tuple[Simulator, int]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", help="simulators, tuning (default), held-out, ours, others or all")
    add("--sonde", type=Path, default=tools.ROOT / "build" / "sonde", metavar="PATH")
    add(
        "--seeds",
        type=int,
        metavar="N",
        help="studies per simulator; by default as in catalogue.yaml",
    )
    add("--first-seed", type=int, default=1, metavar="N")
    add("--jobs", type=int, default=1, metavar="N", help="concurrent studies, one thread each")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="passed to sonde")
    add("--out", type=Path, metavar="DIR", help="keeps the studies, and adds to its results.json")
    add(
        "--beside",
        type=Path,
        action="append",
        metavar="DIR_OR_FILE",
        help="a baseline; of several, the best on each output; by default the peers, or --refit",
    )
    add("--models", action="store_true", help="lists each study, with its model's description")
    add("--save-baseline", type=Path, metavar="CSV", help="writes the results as a compact file")
    source = parser.add_mutually_exclusive_group().add_argument
    source("--refit", type=Path, metavar="DIR", help="fits the runs stored in this directory")
    source("--hypercube", action="store_true", help="fits the peers' unreplicated hypercubes")
    source("--report", type=Path, metavar="DIR_OR_FILE", help="only prints these results again")
    tools.add_tool_options(parser)
    options = parser.parse_intermixed_args()
    if options.refit and options.out and options.refit.resolve() == options.out.resolve():
        parser.error("--out would overwrite the runs of --refit")
    if not options.report and not options.sonde.is_file():
        parser.error(f"there is no {options.sonde}; give --sonde")
    return options


def plan_studies(options: argparse.Namespace) -> list[Study]:
    studies = [
        (simulator, options.first_seed + offset)
        for simulator in catalogue.select_simulators(options.names or ["tuning"])
        for offset in range(options.seeds or simulator.seed_count)
    ]
    if not options.refit:
        return studies
    finished = {(result.simulator, result.seed) for result in results.load_results(options.refit)}
    retained = [
        (simulator, seed) for simulator, seed in studies if (simulator.name, seed) in finished
    ]
    if len(retained) < len(studies):
        print(
            f"{options.refit} has {len(retained)} of the {len(studies)} studies.", file=sys.stderr
        )
    return retained


def run_studies(options: argparse.Namespace, studies: list[Study], out: Path) -> list[Result]:
    toolchain = tools.prepare_tools(options, [simulator for simulator, _ in studies])
    config = BenchmarkConfig(
        options.sonde.resolve(),
        toolchain,
        out.resolve(),
        options.set,
        options.refit,
        options.hypercube,
    )

    def try_run_study(study: Study) -> list[Result]:
        try:
            return run_study(config, *study)
        except (SondeError, ValueError) as error:
            print(f"{get_study_directory(out, *study)}: {error}", file=sys.stderr)
            return []

    all_results: list[Result] = []
    with ThreadPoolExecutor(options.jobs) as pool:
        for (simulator, seed), new_results in zip(
            studies, pool.map(try_run_study, studies), strict=True
        ):
            results.store_study_results(out, simulator.name, seed, new_results)
            all_results += new_results
    return all_results


def main() -> None:
    options = parse_options()
    default_paths = [options.refit] if options.refit else results.PEER_DIRECTORY.glob("*.csv")
    baselines = [results.load_results(path) for path in options.beside or default_paths]
    studies = plan_studies(options)
    if options.report:
        stored = results.load_results(options.report)
        all_results = [
            r for s, seed in studies for r in stored if (r.simulator, r.seed) == (s.name, seed)
        ]
    else:
        with tempfile.TemporaryDirectory() as scratch:
            all_results = run_studies(options, studies, options.out or Path(scratch))
    if all_results:
        print_report(compare_results(all_results, baselines), options.models)
        if options.save_baseline:
            results.save_compact(options.save_baseline, all_results)
    missing = len(studies) - len({(result.simulator, result.seed) for result in all_results})
    if missing or not all_results:
        sys.exit(f"{missing} of {len(studies)} studies have no result, and are in no metric.")
