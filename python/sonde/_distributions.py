"""Converts a scipy.stats distribution to a factor's keys, without importing scipy."""

import itertools
import math
from typing import Any

from ._errors import InputError

#: The families that have a kind of their own, if their support is the kind's.
_KINDS = {
    "norm": "normal",
    "gumbel_r": "gumbel",
    "lognorm": "lognormal",
    "gamma": "gamma",
    "erlang": "gamma",
    "expon": "gamma",
    "chi2": "gamma",
    "weibull_min": "weibull",
}
#: The negative normal scores of the key `quantiles`, from -8 up to but excluding 0.
_SCORES = [index / 32 - 8 for index in range(256)]
#: The probability that is cut from each tail of a discrete distribution.
_DISCRETE_TAIL = 1e-12
_MAX_VALUE_COUNT = 100_000


def is_distribution(value: object) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "icdf")


def _tabulate_quantiles(distribution: Any) -> list[float]:
    is_classic = hasattr(distribution, "ppf")
    from_below = distribution.ppf if is_classic else distribution.icdf
    from_above = distribution.isf if is_classic else distribution.iccdf
    tails = [math.erfc(-score / math.sqrt(2)) / 2 for score in _SCORES]
    values = [float(value) for value in (*from_below([*tails, 0.5]), *from_above(tails[::-1]))]
    finite = [value for value in values if math.isfinite(value)]
    # A numerically inverted CDF may overflow or lose its order in the far tails.
    values = [value if math.isfinite(value) else min(finite) for value in values]
    return list(itertools.accumulate(values, max))


def _convert_discrete(name: str, distribution: Any) -> dict[str, Any]:
    lower = float(distribution.ppf(_DISCRETE_TAIL))
    upper = float(distribution.ppf(1 - _DISCRETE_TAIL))
    if lower.is_integer() and upper - lower < _MAX_VALUE_COUNT:
        probabilities = list(distribution.pmf(range(int(lower), int(upper) + 1)))
        if math.isclose(sum(probabilities), 1, rel_tol=1e-6):
            return {"range": [lower, upper], "type": "integer", "probabilities": probabilities}
    raise InputError(
        f"factors.{name}: a discrete distribution needs at most {_MAX_VALUE_COUNT} whole values; "
        "give {'levels': [...], 'probabilities': [...]} or {'samples': [...]}"
    )


def convert_distribution(name: str, distribution: Any) -> dict[str, Any]:
    if callable(distribution) and type(distribution).__name__.endswith("_gen"):
        raise InputError(f"factors.{name}: give the distribution its parameters, as in norm(5, 1)")
    if not math.isfinite(distribution.median()):
        raise InputError(f"factors.{name}: the distribution's parameters are not valid")
    if hasattr(distribution, "ppf") and not hasattr(distribution, "pdf"):
        return _convert_discrete(name, distribution)
    family = getattr(getattr(distribution, "dist", None), "name", None)
    lower, upper = map(float, distribution.support())
    if family == "uniform":
        return {"distribution": "uniform", "range": [lower, upper]}
    if family == "triang":
        mode = min(max(3 * distribution.mean() - lower - upper, lower), upper)
        return {"distribution": "triangular", "range": [lower, upper], "mode": mode}
    if family == "beta" or (family in _KINDS and lower in (0, -math.inf)):
        keys = {"mean": distribution.mean(), "sd": distribution.std()}
        if family == "beta":
            return {"distribution": "beta", "range": [lower, upper], **keys}
        return {"distribution": _KINDS[family], **keys}
    return {"quantiles": _tabulate_quantiles(distribution)}
