"""The state of one `Study.run` call in a process that executes its runs.

This module and those that it imports are pickled by value, so they use only the standard library.
"""

import contextlib
import importlib
import io
import os
import pickle
import sys
import threading
import time
import traceback
import types
from collections.abc import Callable, Mapping
from typing import Any

from ._attempts import Fields, Reply, call_function, escape_surrogates
from ._fingerprints import Location, compute_fingerprint, resolve_location
from ._generators import GeneratorGuard, Generators, get_state, seed_generators, set_state
from ._inspection import Dependencies
from ._signals import StopMonitor

#: An executor's process keeps this many sessions, since it is not told when a call ends.
_MAX_SESSION_COUNT = 4


class LoadedFunction:
    """A function, and the generators that are seeded before each of its runs."""

    def __init__(self, function: Callable[..., Any], dependencies: Dependencies) -> None:
        self.function = function
        self.generators: Generators = dependencies.generators
        self.has_run = False


class Session:
    def __init__(self, fields: Fields, is_copy: bool) -> None:
        self._fields = fields
        self._is_copy = is_copy
        self._guard = GeneratorGuard()
        #: By id: each generator that has been seeded, with its state before that.
        self._original_states: dict[int, tuple[Any, Any]] = {}

    def load(self, function: Callable[..., Any], dependencies: Dependencies) -> LoadedFunction:
        self._guard.exclusive_ids |= dependencies.referenced_generator_ids
        return LoadedFunction(function, dependencies)

    def execute(
        self,
        loaded: LoadedFunction,
        run: int,
        inputs: dict[str, Any],
        seed: int,
        is_stopping: Callable[[], object] | None = None,
    ) -> Reply:
        """`is_stopping` is given only in the caller's own thread, where runs never overlap."""

        def attempt() -> Reply:
            return call_function(loaded.function, self._fields, run, inputs, is_stopping or bool)

        if not self._is_copy:
            for generator in loaded.generators.values():
                if id(generator) not in self._original_states:
                    self._original_states.setdefault(
                        id(generator), (generator, get_state(generator))
                    )
        if is_stopping:
            seed_generators(loaded.generators, seed)
            reply = attempt()
        else:
            reply = self._guard.execute(loaded.generators, seed, self._is_copy, attempt)
        if not loaded.has_run and reply.status == "ok":
            # The first run may have created a generator, or imported a module that has one.
            loaded.has_run = True
            known_names = set(loaded.generators)
            loaded.generators = Dependencies(loaded.function).generators
            is_new = not known_names.issuperset(loaded.generators)
            if is_new and "seed" not in inputs and not (is_stopping and is_stopping()):
                return self.execute(loaded, run, inputs, seed, is_stopping)
        return reply

    def restore_generators(self) -> None:
        for generator, state in list(self._original_states.values()):
            set_state(generator, state)


def _is_process_specific(value: object, load_time: float) -> bool:
    """Whether a worker's value is its process id or its own scratch path, which it must keep."""
    if type(value) is int:
        return value == os.getpid()
    if not isinstance(value, str | os.PathLike):
        return False
    path = os.fsdecode(value)
    if str(os.getpid()) in path:
        return True
    return os.path.isdir(path) and not os.listdir(path) and os.stat(path).st_ctime >= load_time


class _InstanceUnpickler(pickle.Unpickler):
    """Loads another copy of a pickle without redefining its classes, which are in use.

    cloudpickle shares a class between copies, but would replace its methods and attributes.
    """

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("cloudpickle") and name == "_class_setstate":
            return lambda definition, _state: definition
        return super().find_class(module, name)


class RemoteSession:
    """Loads a pickled function, and verifies that its modules have the caller's code and values."""

    def __init__(self, fields: Fields, caller_id: tuple[str, int]) -> None:
        self._session = Session(fields, is_copy=True)
        # Dask's in-process workers share the caller's modules, which their runs may modify.
        self._is_verified = caller_id == get_process_id()
        self._has_loaded = False
        self._lock = threading.Lock()
        self._thread_state = threading.local()
        self._monitor = StopMonitor()
        # File times lag the clock by up to a scheduler tick.
        self._load_time = time.time() - 0.1

    def _synchronize(
        self, digests: Mapping[Location, str], overrides: Mapping[Location, Any]
    ) -> list[Location]:
        """Applies `overrides` where the digest differs, and returns the locations that lack one."""
        mismatches = []
        for location, digest in digests.items():
            if location[0] not in sys.modules:
                continue
            with contextlib.suppress(LookupError, AttributeError, TypeError, ValueError, OSError):
                value = resolve_location(location)
                if compute_fingerprint(value).digest == digest:
                    continue
                if _is_process_specific(value, self._load_time):
                    continue
            try:
                setattr(resolve_location(location[:-1]), location[-1], overrides[location])
            except (LookupError, AttributeError, TypeError, ValueError):
                mismatches.append(location)
        return mismatches

    def _load(self, run: int, pickles: tuple[bytes, bytes]) -> Reply:
        try:
            unpickler_type = _InstanceUnpickler if self._has_loaded else pickle.Unpickler
            function = unpickler_type(io.BytesIO(pickles[0])).load()
            if not self._is_verified:
                deferred_imports, digests, overrides = pickle.loads(pickles[1])
                for module_name in deferred_imports:
                    with contextlib.suppress(ImportError):
                        importlib.import_module(module_name)
                if mismatches := self._synchronize(digests, overrides):
                    return Reply(run, "mismatch", payload=mismatches)
                self._is_verified = True
        except Exception:
            return Reply(run, "unloadable", detail=escape_surrogates(traceback.format_exc()))
        self._has_loaded = True
        self._thread_state.loaded = self._session.load(function, Dependencies(function))
        return Reply(run, "loaded")

    def execute(
        self, pickles: tuple[bytes, bytes], run: int, inputs: dict[str, Any] | None, seed: int
    ) -> Reply:
        """Only loads the function if `inputs` is None. Each thread loads its own copy."""
        reply = Reply(run, "loaded")
        if not hasattr(self._thread_state, "loaded"):
            with self._lock:
                reply = self._load(run, pickles)
        if inputs is None or reply.status != "loaded":
            return reply
        if threading.current_thread() is not threading.main_thread():
            return self._session.execute(self._thread_state.loaded, run, inputs, seed)
        with self._monitor:
            reply = self._session.execute(self._thread_state.loaded, run, inputs, seed)
            signal_name = self._monitor.get_stop_signal()
        if signal_name:
            detail = "the function's process was asked to stop, so its result may be partial"
            return Reply(
                run, "interrupted", reply.seconds, None, f"stopped by {signal_name}", detail
            )
        return reply


def get_process_id() -> tuple[str, int]:
    return os.uname().nodename, os.getpid()


def execute_in_session(
    session_id: str,
    session_factory: bytes,
    pickles: tuple[bytes, bytes],
    _attempt_id: str,
    run: int,
    inputs: dict[str, Any] | None,
    seed: int,
) -> tuple[Any, ...]:
    """The entry point in a worker. `_attempt_id` keeps an executor from reusing a cached result."""
    # This function's own globals are copied anew with every task.
    registry = sys.modules.setdefault("_sonde_sessions", types.ModuleType("_sonde_sessions"))
    sessions = vars(registry).setdefault(f"process_{os.getpid()}", {})
    session = sessions.get(session_id)
    if session is None:
        session = sessions.setdefault(session_id, pickle.loads(session_factory)())
        for old_id in list(sessions)[:-_MAX_SESSION_COUNT]:
            sessions.pop(old_id, None)
    return tuple(session.execute(pickles, run, inputs, seed))
