"""Sends a function to other processes, with the module state that differs there.

A worker imports modules as usual, compares what the function depends on with the caller's digests,
and reports the differences. Only those values are sent, so large data that matches is not.
"""

import contextlib
import functools
import io
import pickle
import pkgutil
import uuid
from collections.abc import Callable
from typing import Any

import cloudpickle

from . import _attempts, _fingerprints, _generators, _inspection, _sessions, _signals
from ._attempts import Fields, Reply
from ._errors import InputError, SimulatorError
from ._fingerprints import Location
from ._inspection import Binding, Dependencies
from ._sessions import RemoteSession, Session, execute_in_session, get_process_id

for _module in (_attempts, _fingerprints, _generators, _inspection, _sessions, _signals):
    cloudpickle.register_pickle_by_value(_module)


def _pickle(value: Any, pickler_type: Any = cloudpickle.Pickler) -> bytes:
    """Global generators go by reference, so `random.seed` still affects an imported `gauss`."""
    paths = {
        id(generator): _generators.GLOBAL_GENERATOR_PATHS[name]
        for name, generator in _generators.get_global_generators().items()
    }

    class Pickler(pickler_type):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            if id(item) in paths:
                return pkgutil.resolve_name, (paths[id(item)],)
            return getattr(super(), "reducer_override", lambda _: NotImplemented)(item)

    stream = io.BytesIO()
    Pickler(stream, pickle.HIGHEST_PROTOCOL).dump(value)
    return stream.getvalue()


def _get_expected_digest(location: Location, binding: Binding) -> str:
    """No digest matches a module's reference to the main script, which a worker cannot import."""
    definitions = binding.fingerprint.definitions
    refers_to_main = any(getattr(item, "__module__", "") == "__main__" for item in definitions)
    return "" if refers_to_main and location[0] != "__main__" else binding.fingerprint.digest


class PortableFunction:
    """Called as (attempt_id, run, inputs, seed), here or wherever any pickler has sent it."""

    def __init__(
        self,
        function: Callable[..., Any],
        dependencies: Dependencies,
        fields: Fields,
        may_import_main: bool,
    ) -> None:
        self.session = Session(fields, is_copy=False)
        self.loaded = self.session.load(function, dependencies)
        #: Increases whenever the pickled form changes.
        self.revision = 0
        self._function = function
        self._fields = fields
        self._deferred_imports = dependencies.deferred_imports
        self._bindings = dict(dependencies.bindings)
        self._overrides: dict[Location, Any] = {}
        # By reference, a pool keeps its own copy of the script's data, and its `initializer` works.
        self._is_by_reference = may_import_main
        self._session_id = uuid.uuid4().hex
        self._pickled: tuple[int, bytes] | None = None
        #: Set in the thread of an executor that could not pickle the function.
        self.pickling_error: InputError | None = None

    def __repr__(self) -> str:
        return "sonde"

    def __call__(self, _attempt_id: str, run: int, inputs: dict[str, Any], seed: int) -> Reply:
        return self.session.execute(self.loaded, run, inputs, seed)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.serialize(),)

    def _pickle_function(self) -> bytes:
        if self._is_by_reference:
            with contextlib.suppress(Exception):  # A lambda or a closure.
                return _pickle(self._function, pickle.Pickler)
            self._is_by_reference = False
        try:
            return _pickle(self._function)
        except Exception as error:
            self.pickling_error = InputError(
                f"the function cannot be sent to other processes ({error}). Create that object "
                "inside the function, or run with jobs=1 and no timeout, or with "
                "executor=ThreadPoolExecutor()."
            )
            raise self.pickling_error from error

    def serialize(self) -> bytes:
        """Returns the pickle of a callable that has this one's signature."""
        revision = self.revision
        if self._pickled is None or self._pickled[0] != revision:
            function_pickle = self._pickle_function()
            digests = {
                location: _get_expected_digest(location, binding)
                for location, binding in list(self._bindings.items())
                if location[0] != "__main__" or self._is_by_reference
            }
            state_pickle = _pickle((self._deferred_imports, digests, dict(self._overrides)))
            factory = _pickle(functools.partial(RemoteSession, self._fields, get_process_id()))
            pickles = function_pickle, state_pickle
            entry_point = functools.partial(execute_in_session, self._session_id, factory, pickles)
            self._pickled = revision, _pickle(entry_point)
        return self._pickled[1]

    def resolve_load_failure(self, reply: Reply, revision: int) -> None:
        """Revises the pickled form after a worker has rejected `revision`, or raises."""
        if revision < self.revision:
            return
        locations = reply.payload or []
        is_main_stale = not locations or any(location[0] == "__main__" for location in locations)
        if self._is_by_reference and is_main_stale:
            self._is_by_reference = False
        elif reply.status == "unloadable":
            raise SimulatorError(f"a worker process cannot load the function:\n{reply.detail}")
        else:
            for location in locations:
                self._add_override(location)
        self.revision += 1
        self.serialize()

    def _add_override(self, location: Location) -> None:
        binding = self._bindings[location]
        try:
            if location in self._overrides:
                raise ValueError("the worker cannot assign it")
            _pickle(binding.value)
            self._overrides[location] = binding.value
        except Exception as error:
            if binding.is_required:
                raise InputError(
                    f"`{binding.name}` in the module {location[0]} differs between this process "
                    f"and its workers, and cannot be sent to them ({error}). Set it inside the "
                    "function or in the module's file, and restart Python and any executor."
                ) from error
            del self._bindings[location]
