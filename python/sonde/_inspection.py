"""Finds the code, values and random number generators that a function depends on.

It inspects the loaded code and not its source file, which may be a notebook, or newer.
"""

import collections
import dataclasses
import dis
import functools
import hashlib
import importlib.util
import inspect
import itertools
import os
import sys
import types
from typing import Any

from ._fingerprints import (
    Fingerprint,
    Location,
    compute_fingerprint,
    find_location,
    format_instruction,
    get_closure_values,
    get_instructions,
    is_constant,
    normalize_module_name,
)
from ._generators import get_global_generators, is_generator

_MAX_CHECKSUM_COUNT = 200
#: Stored studies have checksums of 16 digits, which are prefixes of these for unchanged code.
_CHECKSUM_LENGTH = 24
_STANDARD_LIBRARY_PREFIXES = (os.path.dirname(os.__file__) + os.sep, "<frozen")
_NAME_OPCODES = {*dis.hasname, *dis.hasfree}


@dataclasses.dataclass
class Binding:
    """A value that a worker gets by importing a module, so it may differ from the caller's."""

    name: str
    value: Any
    fingerprint: Fingerprint
    #: If false, a worker may keep its own value when the caller's cannot be pickled.
    is_required: bool


def _is_installed(file: str) -> bool:
    return "-packages" + os.sep in file


def _get_module_file(module: object) -> str:
    return getattr(module, "__dict__", {}).get("__file__") or _STANDARD_LIBRARY_PREFIXES[0]


class Dependencies:
    """The result of inspecting `function`. Of libraries, only settings and generators count."""

    def __init__(self, function: Any) -> None:
        self.bindings: dict[Location, Binding] = {}
        self.generators = get_global_generators()
        #: The global generators that the code refers to by name.
        self.referenced_generator_ids: set[int] = set()
        #: Loaded modules that the code imports inside a function.
        self.deferred_imports: list[str] = []
        self._generator_ids = set(map(id, self.generators.values()))
        self._generator_name_counts = collections.Counter(list(self.generators))
        #: The operands of consecutive instructions, such as ("random", "seed").
        self._operand_pairs: set[tuple[str, str]] = set()
        self._code_texts: dict[str, str] = {}
        self._value_texts: dict[str, list[str]] = {}
        #: Global and nonlocal names that the code assigns, such as a counter of calls.
        self._assigned_names: set[str] = set()
        self._fingerprints: dict[int, tuple[Fingerprint, Any]] = {}
        self._visited: dict[int, Any] = {}
        self._queue: collections.deque[Any] = collections.deque()
        self._entry_package = ""

        self._add_entry_point(function)
        while self._queue:
            self._add_definition(self._queue.popleft())
        for binding in self.bindings.values():
            binding.is_required &= binding.name not in self._assigned_names

    def compute_checksums(self) -> dict[str, str]:
        texts = dict(self._code_texts)
        for name, value_texts in self._value_texts.items():
            if name.rpartition(".")[2] not in self._assigned_names:
                for index, text in enumerate(value_texts):
                    texts[f"{name} ({index + 1})" if name in texts else name] = text
        if len(texts) > _MAX_CHECKSUM_COUNT:
            excess_names = list(texts)[_MAX_CHECKSUM_COUNT - 1 :]
            texts["other code or data"] = "\n".join(map(texts.pop, excess_names))
        return {
            name: hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[
                :_CHECKSUM_LENGTH
            ]
            for name, text in texts.items()
        }

    def _is_user_code(self, module_name: object, file: str) -> bool:
        package = str(module_name).partition(".")[0]
        if _is_installed(file):
            return package == self._entry_package
        return package != "sonde" and not file.startswith(_STANDARD_LIBRARY_PREFIXES)

    def _is_user_function(self, value: object) -> bool:
        return inspect.isfunction(value) and self._is_user_code(
            value.__globals__.get("__name__"), value.__code__.co_filename
        )

    def _is_user_module(self, name: str) -> bool:
        # The module of a class that was pickled by value need not be loaded.
        if normalize_module_name(name) == "__main__" or name not in sys.modules:
            return True
        # A namespace package has a path but no file.
        module = sys.modules[name]
        directory = next(iter(vars(module).get("__path__", ())), None)
        return self._is_user_code(
            name, directory + os.sep if directory else _get_module_file(module)
        )

    def _add_entry_point(self, function: Any) -> None:
        while isinstance(function, functools.partial):
            for key, value in [*enumerate(function.args), *function.keywords.items()]:
                self._add_value(f"the argument {key}", value)
            function = function.func
        # A simulator that is installed as a package is still the user's code.
        self._entry_package = str(getattr(function, "__module__", "")).partition(".")[0]
        if self._is_user_function(function):
            self._queue.append(function)
        else:
            owner = function.__self__ if inspect.ismethod(function) else function
            self._add_value(f"the state of {type(owner).__name__}", function)

    def _add_value(
        self, name: str, value: Any, location: Location | None = None, is_required: bool = True
    ) -> None:
        fingerprint = self._bind(name, value, location, is_required)
        if is_constant(value):
            text = f"{name} = {value!r}"
        elif inspect.isclass(value) or inspect.ismodule(value) or self._is_user_function(value):
            return  # Its parts have their own checksums.
        else:
            text = f"{name} = {fingerprint.digest}"
        if text not in self._value_texts.setdefault(name, []):
            self._value_texts[name].append(text)

    def _bind(
        self, name: str, value: Any, location: Location | None, is_required: bool = True
    ) -> Fingerprint:
        if id(value) not in self._fingerprints:
            fingerprint = compute_fingerprint(value)
            self._fingerprints[id(value)] = fingerprint, value
            self._queue += fingerprint.definitions
            for key, generator in fingerprint.generators:
                self._add_generator(f"{key} in {name}" if key else name, generator)
        fingerprint = self._fingerprints[id(value)][0]
        if location:
            binding = self.bindings.setdefault(location, Binding(name, value, fingerprint, False))
            binding.is_required |= is_required
        return fingerprint

    def _add_generator(self, name: str, generator: Any) -> None:
        if id(generator) not in self._generator_ids:
            self._generator_ids.add(id(generator))
            self._generator_name_counts[name] += 1
            count = self._generator_name_counts[name]
            self.generators[f"{name} ({count})" if count > 1 else name] = generator

    def _add_definition(self, definition: Any, location: Location | None = None) -> None:
        if id(definition) in self._visited:
            return
        self._visited[id(definition)] = definition
        if inspect.ismodule(definition):
            self._add_module(definition)
            return
        location = location or find_location(definition)
        if inspect.isclass(definition):
            self._add_class(definition, location)
            return
        if inspect.isfunction(definition):
            if self._is_user_function(definition):
                self._add_function(definition, location)
            else:
                self._add_library(definition.__globals__.get("__name__"))
        # Set by decorators, and by compilers such as numba.
        if inspect.getattr_static(definition, "__wrapped__", None) is not None:
            self._add_definition(definition.__wrapped__, location and (*location, "__wrapped__"))

    def _add_library(self, module_name: object) -> None:
        module = sys.modules.get(str(module_name))
        if module is not None and not self._is_user_module(module.__name__):
            self._queue.append(module)

    def _add_module(self, module: types.ModuleType) -> None:
        """Adds data that code may read without naming it, as through `getattr` or a library."""
        is_user_module = self._is_user_module(module.__name__)
        if module.__name__ == "__main__" or not (
            is_user_module or _is_installed(_get_module_file(module))
        ):
            return
        library_settings = []
        for key, value in list(vars(module).items()):
            name, location = f"{module.__name__}.{key}", (module.__name__, key)
            if is_generator(value):
                self._add_generator(name, value)
            elif key.startswith("_"):
                continue
            elif not is_user_module:
                if key.isupper() and type(value) in (bool, int, float):
                    self._bind(name, value, location)
                    library_settings.append(f"{key} = {value!r}")
            elif not callable(value) and not inspect.ismodule(value):
                self._add_value(name, value, location, is_required=False)
        if library_settings and "._" not in module.__name__:
            self._add_value(f"the constants of {module.__name__}", library_settings)

    def _add_module_members(self, name: str, module: types.ModuleType, keys: list[str]) -> None:
        """Adds the members named in `keys`, of `module` and of the submodules that `keys` names."""
        pending, visited_ids = [(name, module)], {id(module)}
        while pending:
            name, module = pending.pop()
            self._queue.append(module)
            members = vars(module)
            for key in filter(members.__contains__, keys):
                value, location = members[key], (module.__name__, key)
                if inspect.ismodule(value):
                    if id(value) not in visited_ids:
                        visited_ids.add(id(value))
                        pending.append((f"{name}.{key}", value))
                elif key.startswith("__"):
                    continue
                elif self._is_user_module(module.__name__):
                    self._add_value(f"{name}.{key}", value, location)
                elif inspect.isroutine(value) or inspect.isclass(value):
                    if (name.rpartition(".")[2], key) in self._operand_pairs:
                        self._note_generator_method(value)
                    self._add_library(getattr(value, "__module__", None))
                elif _is_installed(_get_module_file(module)):
                    if type(value) in (bool, int, float, str, tuple, list, dict):
                        self._add_value(f"{name}.{key}", value, location, is_required=False)

    def _note_generator_method(self, value: Any) -> None:
        if inspect.isroutine(value) and is_generator(owner := getattr(value, "__self__", None)):
            self.referenced_generator_ids.add(id(owner))

    def _add_class(self, definition: type, location: Location | None) -> None:
        if not self._is_user_module(str(definition.__module__)):
            self._add_library(definition.__module__)
            return
        self._queue += definition.__bases__
        for key, value in list(vars(definition).items()):
            is_internal = key.startswith(("__", "_abc_")) or (key[:1] == key[-1:] == "_")
            if callable(value) or not is_internal:
                name = f"{definition.__name__}.{key}"
                self._add_value(name, value, location and (*location, key))

    def _add_function(self, function: types.FunctionType, location: Location | None) -> None:
        instructions = list(get_instructions(function.__code__))
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        lines = [repr(value) for value in defaults if is_constant(value)]
        lines += map(format_instruction, instructions)
        name = function.__qualname__.rpartition("<locals>.")[2]
        self._code_texts[name] = self._code_texts.get(name, "") + "\n".join(lines)

        def locate(*steps: object) -> Location | None:
            return location and (*location, *steps)

        def get_operands(*opnames: str) -> list[str]:
            operands = (step.argval for step in instructions if step.opname in opnames)
            return list(dict.fromkeys(operands))

        self._bind(name, function.__code__, locate("__code__"))
        add_defaults = self._bind if all(map(is_constant, defaults)) else self._add_value
        for key in ("__defaults__", "__kwdefaults__"):
            add_defaults(f"the defaults of {name}", getattr(function, key), locate(key))
        for key, value in list(vars(function).items()):
            if not key.startswith("__"):
                self._add_value(f"{name}.{key}", value, locate(key))

        self._assigned_names.update(get_operands("STORE_GLOBAL"))
        self._assigned_names.update(
            {*get_operands("STORE_DEREF")} & {*function.__code__.co_freevars}
        )
        keys = [step.argval for step in instructions if step.opcode in _NAME_OPCODES]
        operands = [str(step.argval) for step in instructions]
        self._operand_pairs.update(itertools.pairwise(operands))
        variables = [
            (key, value, locate("__closure__", index, "cell_contents"))
            for index, key, value in get_closure_values(function)
        ]
        namespace = function.__globals__
        module_name = normalize_module_name(namespace.get("__name__", ""))
        is_importable = getattr(sys.modules.get(module_name), "__dict__", None) is namespace
        for key in filter(namespace.__contains__, get_operands("LOAD_GLOBAL", "LOAD_NAME")):
            is_bound = is_importable and not _is_set_by_initializer(namespace, key)
            variables.append((key, namespace[key], (module_name, key) if is_bound else None))
        for key, value, value_location in variables:
            if not key.startswith("__"):
                self._add_value(key, value, value_location)
                self._note_generator_method(value)
            if inspect.ismodule(value):
                self._add_module_members(key, value, keys)
        for imported_name in get_operands("IMPORT_NAME"):
            self._add_deferred_import(imported_name, namespace.get("__package__"), keys)

    def _add_deferred_import(self, name: str, package: str | None, keys: list[str]) -> None:
        # The operand of a relative import lacks its package.
        candidates = [name, name.partition(".")[0], f"{package}.{name}".rstrip(".")]
        loaded_names = [key for key in dict.fromkeys(candidates) if sys.modules.get(key)]
        for module_name in loaded_names:
            self.deferred_imports.append(module_name)
            self._add_module_members(module_name, sys.modules[module_name], keys)
        if name and not loaded_names:
            # Importing it here could have side effects that the user has deferred on purpose.
            spec = importlib.util.find_spec(candidates[1])
            file = spec.origin if spec and spec.has_location else None
            if file and self._is_user_code(name, file):
                with open(file, "rb") as source:
                    self._add_value(os.path.basename(file), source.read())


def _is_set_by_initializer(namespace: dict[str, Any], key: str) -> bool:
    """Whether a global is None until a function, such as a pool's `initializer`, assigns it."""
    return namespace[key] is None and any(
        instruction.opname == "STORE_GLOBAL" and instruction.argval == key
        for value in list(namespace.values())
        if inspect.isfunction(value) and value.__globals__ is namespace
        for instruction in get_instructions(value.__code__)
    )
