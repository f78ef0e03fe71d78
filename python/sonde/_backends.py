"""Where a function's runs execute: in the caller's thread, or on the caller's executor."""

import collections
import concurrent.futures
import dataclasses
import queue
import select
import uuid
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from . import _core
from ._attempts import Reply
from ._errors import SimulatorError
from ._transfer import PortableFunction


@dataclasses.dataclass
class Task:
    run: int
    inputs: dict[str, Any]
    seed: int
    #: In seconds; 0 for none.
    timeout: float
    #: The PortableFunction's revision when the task was last submitted.
    revision: int = 0
    #: How often an executor has lost it.
    loss_count: int = 0
    was_interrupted: bool = False


class Backend(Protocol):
    def has_capacity(self) -> bool: ...

    def submit(self, task: Task) -> None: ...

    def wait(self, timeout: float) -> Iterator[tuple[Task, Reply]]:
        """Waits at most `timeout` seconds for replies, or until the call notifies."""

    def close(self) -> None:
        """Abandons the tasks in progress, whose runs stay pending."""


def make_poller(call: _core.Call) -> "select.poll":
    poller = select.poll()
    poller.register(call, select.POLLIN)
    return poller


class CallerThreadBackend:
    """A debugger, signals and thread-local state work as in any other call."""

    def __init__(
        self, call: _core.Call, function: PortableFunction, is_stopping: Callable[[], object]
    ) -> None:
        self._function = function
        self._is_stopping = is_stopping
        self._task: Task | None = None
        self._poller = make_poller(call)

    def has_capacity(self) -> bool:
        return self._task is None

    def submit(self, task: Task) -> None:
        self._task = task

    def wait(self, timeout: float) -> Iterator[tuple[Task, Reply]]:
        task, self._task = self._task, None
        if task:
            session, loaded = self._function.session, self._function.loaded
            yield task, session.execute(loaded, task.run, task.inputs, task.seed, self._is_stopping)
        else:
            self._poller.poll(1000 * timeout)

    def close(self) -> None:
        pass


class ExecutorBackend:
    """A run's own failure is a Reply, so an exception from a future is the executor's.

    Another run may have caused such a loss, as when a worker dies while it holds several. So the
    run is resubmitted, and then once more in isolation, before it counts as failed.
    """

    _LOSSES_BEFORE_ISOLATION = 2

    def __init__(
        self,
        call: _core.Call,
        function: PortableFunction,
        executor: concurrent.futures.Executor,
        max_task_count: int,
    ) -> None:
        self._call = call
        self._function = function
        self._executor = executor
        self._max_task_count = max_task_count
        self._tasks: dict[concurrent.futures.Future[Reply], Task] = {}
        self._completed: queue.SimpleQueue[concurrent.futures.Future[Reply]] = queue.SimpleQueue()
        self._isolation_queue: collections.deque[Task] = collections.deque()
        self._is_isolating = False
        self._poller = make_poller(call)

    def has_capacity(self) -> bool:
        # Results are stored before more is submitted, which can be slow.
        is_busy = self._isolation_queue or self._is_isolating or not self._completed.empty()
        return not is_busy and len(self._tasks) < self._max_task_count

    def submit(self, task: Task) -> None:
        task.revision = self._function.revision
        try:
            future = self._executor.submit(
                self._function, uuid.uuid4().hex, task.run, task.inputs, task.seed
            )
        except Exception as error:
            reason = f"takes no more runs ({type(error).__name__}: {error})"
            raise self._function.pickling_error or self._make_error(reason) from error
        self._tasks[future] = task
        future.add_done_callback(self._on_done)

    def _on_done(self, future: "concurrent.futures.Future[Reply]") -> None:
        self._completed.put(future)
        self._call.notify()

    @staticmethod
    def _make_error(reason: str) -> SimulatorError:
        return SimulatorError(
            f"the executor {reason}. The same call with a working executor resumes from the stored "
            "runs. If some run kills its process, `jobs` with no executor identifies it."
        )

    def wait(self, timeout: float) -> Iterator[tuple[Task, Reply]]:
        if self._isolation_queue and not self._tasks:
            self._is_isolating = True
            self.submit(self._isolation_queue.popleft())
        if self._completed.empty():
            self._poller.poll(1000 * timeout)
        while not self._completed.empty():
            future = self._completed.get()
            task = self._tasks.pop(future)
            was_isolated, self._is_isolating = self._is_isolating, False
            if future.cancelled():
                raise self._make_error(f"cancelled run {task.run}")
            error = future.exception()
            if error is None:
                yield task, Reply(*future.result())
            elif self._function.pickling_error:
                raise self._function.pickling_error
            elif isinstance(error, concurrent.futures.BrokenExecutor):
                raise self._make_error(f"is broken ({error})") from error
            elif was_isolated:
                cause = f"the executor lost the run: {type(error).__name__}"
                yield task, Reply(task.run, "failed", cause=cause, detail=ascii(str(error))[1:-1])
            else:
                task.loss_count += 1
                if task.loss_count >= self._LOSSES_BEFORE_ISOLATION:
                    self._isolation_queue.append(task)
                else:
                    self.submit(task)

    def close(self) -> None:
        # In reverse, or a worker that becomes idle would start a task that is about to be cancelled.
        for future in reversed(self._tasks):
            future.cancel()
