"""The problems, their truths, and the scores of an answer. None of it uses sonde."""

import bisect
import functools
import itertools
import math
import random
import statistics
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import simulators
from simulators import Simulator, Values

# Integer bounds make an integer factor.
Ranges = dict[str, tuple[float, float]]
Intervals = dict[str, tuple[float, float]]
Vector = tuple[float, ...]

BRUTE_FORCE_RUNS = 50_000


@dataclass(frozen=True)
class Problem:
    name: str
    ranges: Ranges
    outputs: list[str]
    runs: int

    def is_integer(self, factor: str) -> bool:
        return isinstance(self.ranges[factor][0], int)

    def draw_setting(self, stream: random.Random) -> Values:
        return {
            name: stream.randint(int(low), int(high))
            if self.is_integer(name)
            else stream.uniform(low, high)
            for name, (low, high) in self.ranges.items()
        }


def make_unit_cube(factor_count: int) -> Ranges:
    return {f"x{j + 1}": (0.0, 1.0) for j in range(factor_count)}


CALIBRATIONS = [
    Problem("epidemic", {"contact": (0.3, 1.0), "recovery": (0.1, 0.3)}, ["peak", "peak_day"], 100),
    Problem(
        "inventory", {"demand_rate": (5.0, 15.0), "reorder": (10, 50)}, ["holding", "shortage"], 100
    ),
    Problem("stockroom", {"demand": (2.0, 5.0), "reorder": (4, 20)}, ["fill", "short_days"], 100),
    Problem("congestion", {"load": (0.3, 0.98), "long_share": (0.0, 0.3)}, ["wait"], 100),
]
FRONTS = [
    Problem("branin-currin", make_unit_cube(2), ["f1", "f2"], 100),
    Problem("zdt1", make_unit_cube(4), ["f1", "f2"], 100),
    Problem("dtlz2", make_unit_cube(4), ["f1", "f2", "f3"], 100),
    Problem("inventory", {"reorder": (10, 44), "order_up_to": (45, 80)}, ["cost", "shortage"], 100),
]
CROSSINGS = [
    Problem("mm1", {"rate": (1.1, 2.0)}, ["wait"], 60),
    Problem("alarm", {"x": (2.0, 8.0)}, ["y"], 200),
    Problem("branin", {"a": (-5.0, 10.0), "b": (0.0, 15.0)}, ["y"], 80),
]


def draw_observation(problem: Problem, simulate: Simulator, seed: int) -> tuple[Values, Values]:
    """Draws a true setting from the prior, and returns it with one run's outputs."""
    stream = random.Random(f"{problem.name} {seed}")
    truth = problem.draw_setting(stream)
    outputs = simulate(truth, stream.randrange(1, 2**31))
    return truth, {name: outputs[name] for name in problem.outputs}


@functools.cache
def simulate_prior(name: str, build: Path) -> list[tuple[Values, Values]]:
    problem = next(item for item in CALIBRATIONS if item.name == name)
    simulate = simulators.load_simulator(build, name)
    return [draw_observation(problem, simulate, -seed) for seed in range(1, BRUTE_FORCE_RUNS + 1)]


def compute_rejection_intervals(problem: Problem, build: Path, observed: Values) -> Intervals:
    """From the 200 of very many runs whose outputs rank nearest to the observed ones."""
    runs = simulate_prior(problem.name, build)
    distances = [0.0] * len(runs)
    for name, value in observed.items():
        order = sorted(outputs[name] for _, outputs in runs)
        first, last = bisect.bisect_left(order, value), bisect.bisect_right(order, value)
        for i, (_, outputs) in enumerate(runs):
            rank = bisect.bisect_left(order, outputs[name])
            distances[i] += max(first - rank, rank - last, 0) ** 2 + (outputs[name] != value)
    nearest = sorted(range(len(runs)), key=distances.__getitem__)[:200]
    values = {name: sorted(runs[i][0][name] for i in nearest) for name in problem.ranges}
    return {name: (item[4], item[-5]) for name, item in values.items()}


def score_intervals(problem: Problem, truth: Values, intervals: Intervals) -> Values:
    """The fraction of factors covered, and the geometric mean of the relative widths."""
    widths = []
    for name, (low, high) in problem.ranges.items():
        step = 1 if problem.is_integer(name) else 0
        widths.append(
            max(intervals[name][1] - intervals[name][0] + step, 1e-9) / (high - low + step)
        )
    is_covered = [lower <= truth[name] <= upper for name, (lower, upper) in intervals.items()]
    return {"held": statistics.fmean(is_covered), "width": statistics.geometric_mean(widths)}


def make_crossing_problem(problem: Problem, seed: int) -> tuple[float, float]:
    """Returns a level and its crossing point; with two factors, the area fraction above it."""
    stream = random.Random(f"{problem.name} {seed}")
    if problem.name == "mm1":
        rate = stream.uniform(1.2, 1.9)
        return 1 / (rate * (rate - 1)), rate
    if problem.name == "alarm":
        limit = stream.uniform(3, 6)
        return 1 - (1 - math.exp(-limit)) ** 20, limit
    level = stream.uniform(10, 100)
    cells = [15 * (k + 0.5) / 300 for k in range(300)]
    return level, statistics.fmean(
        simulators.branin(a - 5, b) > level for a in cells for b in cells
    )


def compute_hypervolume(points: Iterable[Vector], reference: Vector) -> float:
    """Exact, by slices along the last objective. Less is better in each."""
    inside = [p for p in points if all(a < b for a, b in zip(p, reference, strict=True))]
    inside.sort(key=lambda point: point[-1])
    slice_tops = [point[-1] for point in inside[1:]] + [reference[-1]]
    volume, min_first_objective = 0.0, reference[0]
    for k, (point, top) in enumerate(zip(inside, slice_tops, strict=False)):
        min_first_objective = min(min_first_objective, point[0])
        if len(reference) == 2:
            volume += (top - point[-1]) * (reference[0] - min_first_objective)
        else:
            below = [other[:-1] for other in inside[: k + 1]]
            volume += (top - point[-1]) * compute_hypervolume(below, reference[:-1])
    return volume


@dataclass(frozen=True)
class TrueFront:
    means: Callable[[Values], Vector]
    reference: Vector
    volume: float

    def compute_hypervolume_deficit(self, settings: Iterable[Values]) -> float:
        return 1 - compute_hypervolume(map(self.means, settings), self.reference) / self.volume


def compute_true_front(problem: Problem, build: Path) -> TrueFront:
    def wrap_formula(formula: Callable[[Values], Values]) -> Callable[[Values], Vector]:
        return lambda setting: tuple(formula(setting).values())

    if problem.name == "zdt1":
        return TrueFront(wrap_formula(simulators.zdt1), (1.1, 1.1), 1.21 - 1 / 3)
    if problem.name == "dtlz2":
        return TrueFront(wrap_formula(simulators.dtlz2), (1.1, 1.1, 1.1), 1.331 - math.pi / 6)
    if problem.name == "branin-currin":
        means = wrap_formula(simulators.branin_currin)
        grid = [{"x1": i / 2000, "x2": 1 - k / 1000} for i in range(300) for k in range(250)]
        return TrueFront(means, (18, 6), compute_hypervolume(map(means, grid), (18, 6)))

    # Common random numbers keep noise from deciding which settings are best.
    simulate = simulators.load_simulator(build, problem.name)

    @functools.cache
    def compute_means(*values: float) -> Vector:
        setting = dict(zip(problem.ranges, values, strict=True))
        runs = [simulate(setting, seed) for seed in range(1, 201)]
        return tuple(statistics.fmean(run[name] for run in runs) for name in problem.outputs)

    axes = [range(int(low), int(high) + 1) for low, high in problem.ranges.values()]
    volume = compute_hypervolume(
        itertools.starmap(compute_means, itertools.product(*axes)), (135, 12)
    )
    return TrueFront(
        lambda setting: compute_means(*map(setting.__getitem__, problem.ranges)), (135, 12), volume
    )
