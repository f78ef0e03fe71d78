"""Maps the unit cube onto a study's factors."""

import random
from typing import Any

from .catalogue import Setting, Simulator


def unit_to_value(factor: dict[str, Any], fraction: float) -> float | str:
    if "levels" in factor:
        levels: list[str] = factor["levels"]
        return levels[min(int(fraction * len(levels)), len(levels) - 1)]
    low, high = factor["range"]
    if factor.get("type") == "integer":
        return int(min(low + int(fraction * (high - low + 1)), high))
    is_log_scale = factor.get("scale") == "log"
    value = low * (high / low) ** fraction if is_log_scale else low + fraction * (high - low)
    # Round before running, so that the table stores the exact setting.
    return float(f"{value:.5g}")


def unit_to_setting(simulator: Simulator, unit_point: list[float]) -> Setting:
    factors = simulator.factors.items()
    return {
        name: unit_to_value(factor, x)
        for (name, factor), x in zip(factors, unit_point, strict=True)
    }


def make_test_points(simulator: Simulator) -> list[list[float]]:
    """A centered Latin hypercube, so that the ends of every range are covered."""
    count = simulator.truth_points
    generator = random.Random(simulator.name)
    centers = [(i + 0.5) / count for i in range(count)]
    columns = [sorted(centers, key=lambda _: generator.random()) for _ in simulator.factors]
    return sorted(list(point) for point in zip(*columns, strict=True))
