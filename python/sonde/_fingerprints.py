"""Hashes arbitrary Python values, equally in every process."""

import collections.abc
import dataclasses
import dis
import enum
import functools
import hashlib
import inspect
import pickle
import sys
import types
from collections.abc import Iterator
from typing import Any

from ._generators import is_generator

#: A module's name, then the attribute names and indices that lead from it to a value.
Location = tuple[Any, ...]

_SCALAR_TYPES = {type(None), bool, int, float, complex, str}
_DESCRIPTOR_TYPES = (staticmethod, classmethod, property, functools.cached_property)


def is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(is_constant, value))
    return value is None or isinstance(value, int | float | str)


def get_instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """Includes those of nested functions and comprehensions."""
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, types.CodeType):
            yield from get_instructions(instruction.argval)
        elif instruction.opname != "NOP":
            yield instruction


def format_instruction(instruction: dis.Instruction) -> str:
    operand = instruction.argval
    if isinstance(operand, frozenset):
        operand = sorted(map(repr, operand))
    return f"{instruction.opname} {operand!r}"


def get_closure_values(function: types.FunctionType) -> Iterator[tuple[int, str, Any]]:
    """Yields the index, name and value of each cell that is not empty."""
    for index, cell in enumerate(function.__closure__ or ()):
        try:
            yield index, function.__code__.co_freevars[index], cell.cell_contents
        except ValueError:
            continue


def resolve_location(location: Location) -> Any:
    """Raises LookupError, AttributeError, TypeError or ValueError if there is no such value."""
    value: Any = sys.modules[location[0]]
    for step in location[1:]:
        if isinstance(step, int):
            value = value[step]
        elif inspect.isclass(value):
            value = vars(value)[step]
        else:
            value = getattr(value, step)
    return value


def normalize_module_name(name: str) -> str:
    """multiprocessing imports the main script under another name."""
    return "__main__" if name == "__mp_main__" else name


def find_location(value: Any) -> Location | None:
    """Returns where a function or class can be imported from, which is how it is pickled."""
    try:
        location = (normalize_module_name(value.__module__), *value.__qualname__.split("."))
        imported = resolve_location(location)
    except Exception:
        return None
    if isinstance(imported, staticmethod | classmethod) and imported.__func__ is value:
        return (*location, "__func__")
    return location if imported is value else None


@dataclasses.dataclass
class Fingerprint:
    #: Excludes the states of generators, and the contents of `definitions` that can be imported.
    digest: str = ""
    #: The functions, classes and modules that the value refers to.
    definitions: list[Any] = dataclasses.field(default_factory=list)
    #: Each with the key or attribute name that holds it.
    generators: list[tuple[str, Any]] = dataclasses.field(default_factory=list)


def _get_set_order(element: object) -> str:
    return repr(element) if is_constant(element) or isinstance(element, enum.Enum) else ""


def _get_object_contents(value: Any) -> list[Any]:
    """Returns what pickling `value` would store, and its attributes even if that fails."""
    contents: list[Any] = [type(value)]
    if isinstance(value, _DESCRIPTOR_TYPES):
        names = ("__func__", "fget", "fset", "func")
        return contents + [getattr(value, name, None) for name in names]
    if isinstance(value, types.GeneratorType):
        return [*contents, dict(value.gi_frame.f_locals) if value.gi_frame else None]
    if type(value).__name__ == "memmap":  # May be far larger than memory.
        return [*contents, str(value.filename), value.offset, value.shape]
    try:
        if not isinstance(value, collections.abc.Iterator):
            reduction = value.__reduce_ex__(5)
            if isinstance(reduction, str):
                contents.append(reduction)
            else:
                contents += [*reduction[:3], *(list(items or ()) for items in reduction[3:5])]
    except Exception:  # A lock, a file or a handle.
        pass
    try:
        attributes = object.__getattribute__(value, "__dict__")
    except AttributeError:
        return contents
    if isinstance(attributes, dict):
        # `__getstate__` may drop a generator that `__setstate__` creates again.
        contents.append({key: item for key, item in attributes.items() if is_generator(item)})
        if len(contents) == 2:
            contents.append(attributes)
    return contents


def _expand_value(value: Any, fingerprint: Fingerprint) -> tuple[Any, list[tuple[str, Any]]]:
    """Returns the text or bytes to hash for `value` itself, and its children with their keys."""
    value_type = type(value)
    children: list[Any] = []
    if value_type is dict:
        if set(map(type, value)) <= {str, int}:
            return repr(list(value)), [(key, item) for key, item in list(value.items())]
        children = [element for pair in list(value.items()) for element in pair]
    elif value_type in (list, tuple, set, frozenset):
        children = (
            sorted(value, key=_get_set_order) if isinstance(value, set | frozenset) else value
        )
        if set(map(type, children)) <= _SCALAR_TYPES:
            return f"{value_type.__name__} {children!r}", []
    elif value_type in (bytes, bytearray, pickle.PickleBuffer):
        return pickle.PickleBuffer(value).raw(), []
    elif value_type is types.CodeType:
        parameters = value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]
        return repr([parameters, *map(format_instruction, get_instructions(value))]), []
    elif issubclass(value_type, types.ModuleType):
        fingerprint.definitions.append(value)
        return value.__name__, []
    elif issubclass(value_type, type):
        fingerprint.definitions.append(value)
        return f"{normalize_module_name(str(value.__module__))} {value.__qualname__}", []
    elif value_type is types.FunctionType:
        fingerprint.definitions.append(value)
        if location := find_location(value):
            return repr(location), []
        closure = {name: item for _, name, item in get_closure_values(value)}
        children = [value.__code__, value.__defaults__, value.__kwdefaults__, closure]
    elif value_type is types.MethodType:
        children = [value.__self__, value.__func__]
    else:
        if callable(value) and inspect.getattr_static(value, "__wrapped__", None) is not None:
            fingerprint.definitions.append(value)
        children = _get_object_contents(value)
    return f"{value_type.__name__} {len(children)}", [("", child) for child in children]


def compute_fingerprint(root: Any) -> Fingerprint:
    fingerprint, hasher = Fingerprint(), hashlib.sha256()
    # Keeps each value alive, so that its id is not reused.
    visited: dict[int, tuple[int, Any]] = {}
    stack = [("", root)]
    while stack:
        name, value = stack.pop()
        data: Any
        if type(value) is int:
            data = hex(value)  # `repr` has a limit on the number of digits.
        elif type(value) in _SCALAR_TYPES:
            data = repr(value)
        elif id(value) in visited:
            data = f"reference {visited[id(value)][0]}"
        else:
            visited[id(value)] = len(visited), value
            if is_generator(value):
                fingerprint.generators.append((name, value))
                data = type(value).__name__
            else:
                try:
                    data, children = _expand_value(value, fingerprint)
                except Exception:  # A proxy whose target is unavailable, for example.
                    data, children = type(value).__name__, []
                stack += [(str(key) or name, child) for key, child in reversed(children)]
        hasher.update(data.encode(errors="backslashreplace") if isinstance(data, str) else data)
        hasher.update(b"\0")
    fingerprint.digest = hasher.hexdigest()
    return fingerprint
