"""A Python function as a study's simulator."""

import collections
import concurrent.futures
import inspect
import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from . import _core
from ._attempts import Reply
from ._backends import Backend, CallerThreadBackend, ExecutorBackend, Task, make_poller
from ._config import FactorType
from ._errors import InputError, SimulatorError, warn
from ._inspection import Dependencies
from ._signals import StopMonitor
from ._transfer import PortableFunction
from ._workers import WorkerBackend

#: An executor does not report its worker count. Unless `jobs` gives it, these are the most tasks
#: that the executor holds, and the slot count that an asynchronous study plans for.
_MAX_EXECUTOR_TASK_COUNT = 1000
_EXECUTOR_SLOT_COUNT = 64
_MAX_CAUSE_LENGTH = 120
#: What varies between failures with one cause: fractions, long integers and addresses.
_VARYING_NUMBERS = re.compile(r"0x[0-9a-f]+|\d+\.\d+(e[-+]?\d+)?|\d+e[-+]\d+|\d{3,}")

#: Maps a function's checksums after a call to those before it. State that only its own runs have
#: modified, such as a cache or a log, is then no change of the simulator.
_initial_checksums: dict[frozenset[tuple[str, str]], dict[str, str]] = {}


def _get_signature(function: Callable[..., Any]) -> inspect.Signature:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):  # Some compiled functions have none.
        return inspect.signature(lambda **keywords: None)


def _accepts_keyword(signature: inspect.Signature, name: str) -> bool:
    parameters = signature.parameters
    return name in parameters or any(item.kind == item.VAR_KEYWORD for item in parameters.values())


class _TaskFactory:
    """Converts a run to keyword arguments. Rejects a signature that does not match the study."""

    def __init__(
        self,
        function: Callable[..., Any],
        setup: Mapping[str, Any],
        types: Mapping[str, FactorType],
    ) -> None:
        self._converters = {
            name: self._make_converter(types[name], levels)
            for name, levels in setup["factors"].items()
        }
        self._timeouts = [fidelity["timeout"] for fidelity in setup["fidelities"]]
        signature = _get_signature(function)
        self._run_keywords = [
            name for name in ("run", "replication") if name in signature.parameters
        ]
        if _accepts_keyword(signature, "seed"):
            self._run_keywords.append("seed")
        self._constants: list[dict[str, Any]] = []
        for fidelity in setup["fidelities"]:
            constants = {name: json.loads(text) for name, text in fidelity["parameters"].items()}
            if fidelity["name"] and _accepts_keyword(signature, "fidelity"):
                constants.setdefault("fidelity", fidelity["name"])
            keywords = [*self._converters, *constants, *self._run_keywords]
            self._check_signature(function, signature, keywords)
            if constants in self._constants:
                raise InputError(
                    f"the function cannot tell the fidelity '{fidelity['name']}' from the others; "
                    "give it an argument `fidelity`, or give each fidelity its own `parameters`"
                )
            self._constants.append(constants)

    @staticmethod
    def _make_converter(factor: FactorType, levels: list[str]) -> Callable[[float], Any]:
        if levels:
            values = [factor.levels.get(level, level) for level in levels]
            return lambda index: values[int(index)]
        return int if factor.integer else float

    @staticmethod
    def _check_signature(
        function: object, signature: inspect.Signature, keywords: list[str]
    ) -> None:
        try:
            signature.bind(**dict.fromkeys(keywords))
        except TypeError as error:
            name = getattr(function, "__name__", "the function")
            raise InputError(
                f"{name}{signature} does not fit the study: {error}. It is called with these "
                f"keywords: {', '.join(keywords)}. Give a constant in `parameters`."
            ) from None

    def make_task(
        self, run: int, point: list[float], fidelity: int, replication: int, seed: int
    ) -> Task:
        pairs = zip(self._converters.items(), point, strict=True)
        inputs = {name: convert(value) for (name, convert), value in pairs}
        inputs.update(self._constants[fidelity])
        run_values = {"run": run, "replication": replication, "seed": seed}
        for name in self._run_keywords:
            inputs[name] = run_values[name]
        return Task(run, inputs, seed, self._timeouts[fidelity])


class FunctionRunner:
    def __init__(
        self,
        function: Callable[..., Any],
        executor: concurrent.futures.Executor | None,
        types: Mapping[str, FactorType],
        work_directory: Path,
    ) -> None:
        if not callable(function):
            raise InputError(f"`run` takes a function, not {function!r:.60}")
        if inspect.iscoroutinefunction(function):
            raise InputError("`run` cannot await a function; give one that calls asyncio.run")
        # Dask's client has `submit` too, but its futures are of another type.
        executor = getattr(executor, "get_executor", lambda: executor)()
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise InputError(
                f"`executor` takes a concurrent.futures.Executor, not {executor!r:.60}"
            )
        self._function = function
        self._executor = executor
        self._types = types
        self._work_directory = work_directory
        self._dependencies = Dependencies(function)
        self._monitor = StopMonitor()
        self._warnings: set[str] = set()
        checksums = self._dependencies.compute_checksums()
        self.checksums = _initial_checksums.get(frozenset(checksums.items()), checksums)
        self.takes_seed = _accepts_keyword(_get_signature(function), "seed")
        self.slot_count = 1 if executor is None else _EXECUTOR_SLOT_COUNT

    def _make_backend(
        self, call: _core.Call, function: PortableFunction, setup: Mapping[str, Any]
    ) -> Backend:
        has_timeout = any(fidelity["timeout"] for fidelity in setup["fidelities"])
        job_count = setup["jobs"]
        if self._executor is not None:
            if has_timeout:
                warn("simulator.timeout has no effect, since an executor cannot end a run.")
            max_task_count = job_count or _MAX_EXECUTOR_TASK_COUNT
            return ExecutorBackend(call, function, self._executor, max_task_count)
        if job_count > 1 or has_timeout:
            return WorkerBackend(call, function, max(job_count, 1), self._work_directory)
        return CallerThreadBackend(call, function, self._monitor.get_stop_signal)

    def serve(self, call: _core.Call, relay_messages: Callable[[], bool], timeout: float) -> None:
        """Executes the call's runs while `relay_messages` returns True, polling at `timeout`."""
        while (is_running := relay_messages()) and (setup := json.loads(call.get_setup())) is None:
            make_poller(call).poll(1000 * timeout)
        if not is_running:
            return
        tasks = _TaskFactory(self._function, setup, self._types)
        function = PortableFunction(
            self._function, self._dependencies, setup["fields"], self._executor is not None
        )
        backend = self._make_backend(call, function, setup)
        retry_queue: collections.deque[Task] = collections.deque()
        try:
            with self._monitor:
                while relay_messages():
                    while retry_queue and backend.has_capacity():
                        backend.submit(retry_queue.popleft())
                    while backend.has_capacity() and (run := call.take_run()):
                        backend.submit(tasks.make_task(*run))
                    for task, reply in backend.wait(timeout):
                        self._raise_if_stopping()
                        if not self._handle_reply(call, function, task, reply):
                            retry_queue.append(task)
                    self._raise_if_stopping()
        finally:
            backend.close()
            function.session.restore_generators()
            if function.loaded.has_run:  # In this process.
                final_checksums = Dependencies(self._function).compute_checksums()
                _initial_checksums[frozenset(final_checksums.items())] = self.checksums

    def _raise_if_stopping(self) -> None:
        """The signal may have reached the simulator too, so no later reply can be stored."""
        if signal_name := self._monitor.get_stop_signal():
            raise KeyboardInterrupt(f"{signal_name}: the runs in progress are pending again")

    def _handle_reply(
        self, call: _core.Call, function: PortableFunction, task: Task, reply: Reply
    ) -> bool:
        """Stores the run's result, or returns False if the task must be submitted again."""
        if reply.run != task.run:
            raise SimulatorError(f"a worker replied for run {reply.run} instead of run {task.run}")
        if reply.warning and reply.warning not in self._warnings:
            self._warnings.add(reply.warning)
            warn(reply.warning)
        if reply.status == "refused":
            raise InputError(reply.detail)
        if reply.status in ("mismatch", "unloadable"):
            function.resolve_load_failure(reply, task.revision)
            return False
        if reply.status == "interrupted" and not task.was_interrupted:
            task.was_interrupted = True
            return False
        if reply.status == "ok":
            call.deliver_values(task.run, reply.payload, reply.seconds)
            return True
        cause = reply.cause
        if reply.status in ("raised", "exhausted"):
            # Redact first: a secret with masked digits would no longer be recognised.
            type_name, colon, message = _core.redact_secrets(cause).partition(":")
            cause = (type_name + colon + _VARYING_NUMBERS.sub("#", message))[:_MAX_CAUSE_LENGTH]
        call.deliver_failure(task.run, cause, reply.detail, reply.seconds)
        return True
