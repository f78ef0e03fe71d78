"""Converts Python values to study-file YAML, and factor levels back to Python values."""

import dataclasses
import datetime
import json
import math
import numbers
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ._distributions import convert_distribution, is_distribution
from ._errors import InputError, warn

Level = str | int | float | bool

_JSON_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?")
_PLAIN_SCALAR = re.compile(r"(?!(true|false|null)$)[a-z]\w*", re.ASCII | re.IGNORECASE)


#: The third element of a range, as scikit-optimize and others spell it.
_SCALES = {
    "log": "log",
    "loguniform": "log",
    "logarithmic": "log",
    "uniform": "linear",
    "linear": "linear",
}


@dataclasses.dataclass(frozen=True)
class FactorType:
    integer: bool
    #: Each level's value by its text; empty for a numeric factor.
    levels: dict[str, Level]

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "FactorType":
        """Levels keep the type that they were given: 2 and True as such, and "2" as str."""
        quoted = description["quoted"]
        levels = {text: text if quoted[text] else _parse_level(text) for text in quoted}
        # 0, 0.0 and False differ in type, but 1.0 and 1.00 would be the same argument.
        if len(set(map(repr, levels.values()))) < len(levels):
            levels = {text: text for text in quoted}
        return cls(description["integer"], levels)


def _parse_level(text: str) -> Level:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if text in (".inf", "-.inf"):
        return float(text.replace(".", ""))
    value: Level = json.loads(text) if _JSON_NUMBER.fullmatch(text) else text
    return value


def to_builtin(value: Any) -> Any:
    """Converts the scalars and arrays of numpy, pandas and polars to built-in types."""
    for method in ("tolist", "to_list"):
        if hasattr(value, method):
            return getattr(value, method)()
    return value


def format_yaml(value: Any, key: str) -> str:
    """Returns one line. Strings are quoted unless they are plain identifiers."""
    value = to_builtin(value)
    if isinstance(value, str) and (match := _PLAIN_SCALAR.fullmatch(value)):
        return match[0]
    if value is None or isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        number = float(value)
        return repr(number) if math.isfinite(number) else re.sub("(?=inf|nan)", ".", repr(number))
    if isinstance(value, os.PathLike):
        return format_yaml(os.path.abspath(value), key)
    if isinstance(value, datetime.timedelta):
        return format_yaml(value.total_seconds(), key)
    if isinstance(value, Mapping):
        entries = (
            f"{format_yaml(str(name), key)}: {format_yaml(item, f'{key}.{name}'.lstrip('.'))}"
            for name, item in value.items()
        )
        return "{" + ", ".join(entries) + "}"
    if isinstance(value, set | frozenset):
        raise InputError(f"{key}: a set has no order, so the study would not repeat; use a list")
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return "[" + ", ".join(format_yaml(item, key) for item in value) + "]"
    raise InputError(
        f"{key}: a study cannot store {value!r:.60}; give a number, a boolean or a name, and "
        "look the object up by that name in your function"
    )


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _parse_scale(value: object) -> str | None:
    return _SCALES.get(re.sub("[-_ ]", "", value.lower())) if isinstance(value, str) else None


def _expand_range(name: str, spec: Sequence[Any]) -> dict[str, Any]:
    bounds = tuple(filter(_is_number, spec))
    if isinstance(spec, tuple) and len(bounds) == 2 and spec[:2] == bounds:
        if len(spec) == 2:
            return {"range": bounds}
        if len(spec) == 3 and (scale := _parse_scale(spec[2])):
            return {"range": bounds, "scale": scale}
    example = bounds[:2] if len(bounds) >= 2 else "(lower, upper)"
    raise InputError(
        f"factors.{name}: a tuple of numbers is a range, (lower, upper) or (lower, upper, 'log'), "
        f"but got {spec!r:.80}. For a scale, a step or integers give a dict such as "
        f"{{'range': {example}, 'scale': 'log'}}, and for levels {{'levels': [...]}}."
    )


class _Replacement(dict[str, Any]):
    """As an override, it replaces the study's keys and is not merged with them."""


def _expand_samples(factors: dict[str, Any]) -> dict[str, Any]:
    """Reads a data frame's column. The factors that name one frame keep its rows together."""
    sources: dict[int, str] = {}
    for name, spec in factors.items():
        frame: Any = spec.get("samples")
        if not hasattr(frame, "columns"):
            continue
        if name not in frame.columns:
            raise InputError(f"factors.{name}.samples: the data frame has no column '{name}'")
        source = sources.setdefault(id(frame), f"the data frame of {name}")
        factors[name] = {**spec, "samples": _Replacement(source=source, values=frame[name])}
    return factors


def _expand_factor(name: str, spec: Any) -> Any:
    if is_distribution(spec):
        return _Replacement(convert_distribution(name, spec))
    if isinstance(spec, Mapping) and is_distribution(spec.get("distribution")):
        keys = convert_distribution(name, spec["distribution"])
        if "range" in spec and ("range" in keys or "quantiles" in keys):
            raise InputError(
                f"factors.{name}: `range` cannot truncate this distribution; remove it"
            )
        return _Replacement({**spec, "distribution": None, **keys})
    if isinstance(spec, range) and len(spec) > 0:
        bounds = sorted((spec[0], spec[-1]))
        step = {"step": abs(spec.step)} if abs(spec.step) > 1 and len(spec) > 1 else {}
        return {"range": bounds, "type": "integer", **step}
    if isinstance(spec, list | tuple):
        number_count = sum(map(_is_number, spec))
        is_range_tuple = isinstance(spec, tuple) and number_count >= min(2, len(spec))
        # A list such as [0.001, 10, "log"] is far more likely a range than three levels.
        if is_range_tuple or (number_count == 2 and "log" in map(_parse_scale, spec)):
            return _expand_range(name, spec)
    spec = to_builtin(spec)
    if isinstance(spec, list | tuple):
        if len(spec) == 2 and all(map(_is_number, spec)):
            warn(
                f"factors.{name}: the list {spec} is two levels, with nothing between them. For a "
                f"range write {tuple(spec)}; {{'levels': {spec}}} says that levels are meant."
            )
        spec = {"levels": spec}
    if not isinstance(spec, Mapping):
        raise InputError(
            f"factors.{name}: give a range as (0, 1), integers as range(1, 9), levels as "
            "['a', 'b'], a frozen scipy.stats distribution, or a dict of the study file's keys; a "
            "constant goes in `parameters`"
        )
    levels = to_builtin(spec.get("levels"))
    if isinstance(levels, list | tuple) and None in levels:
        raise InputError(
            f"factors.{name}: None cannot be a level, since in a table it means a missing value; "
            "give it a name, such as 'unlimited'"
        )
    return spec


def expand_shorthand(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Expands the Python shorthand for factors, `parameters` and `budget`."""
    keys = dict(keys)
    if isinstance(factors := keys.get("factors"), Mapping):
        keys["factors"] = _expand_samples(
            {name: _expand_factor(name, spec) for name, spec in factors.items()}
        )
    if (parameters := keys.pop("parameters", None)) is not None:
        simulator = keys.get("simulator") or {}
        if not isinstance(simulator, Mapping) or "parameters" in simulator:
            raise InputError("give `parameters` once: by itself, or in the dict `simulator`")
        keys["simulator"] = {**simulator, "parameters": parameters}
    if _is_number(keys.get("budget")):
        keys["budget"] = {"runs": keys["budget"]}
    if callable(keys.get("simulator")):
        raise InputError("simulator: a function is not stored with a study; give it to `run`")
    return keys


def _flatten_overrides(key: str, value: Any) -> Iterator[str]:
    # A goal is replaced whole, since its keys depend on each other.
    if isinstance(value, Mapping) and value and key != "goal" and type(value) is not _Replacement:
        for name, item in value.items():
            yield from _flatten_overrides(f"{key}.{name}", item)
    else:
        yield f"{key}={format_yaml(value, key)}"


def format_overrides(keys: Mapping[str, Any] | Iterable[str] | str | None) -> list[str]:
    """Returns KEY=VALUE for `--set`. A mapping overrides the study's keys one by one."""
    if isinstance(keys, Mapping):
        return [
            override
            for key, value in expand_shorthand(keys).items()
            for override in _flatten_overrides(key, value)
        ]
    return [keys] if isinstance(keys, str) else list(keys or ())
