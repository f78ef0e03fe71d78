"""Executes runs in sonde's own worker processes, one run per process at a time.

A process pool cannot tell which run killed a process, end one run at its timeout, or end them all
when the driver is killed.
"""

import contextlib
import itertools
import math
import multiprocessing
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from . import _core
from ._attempts import Reply
from ._backends import Task, make_poller
from ._errors import SimulatorError
from ._signals import STOP_SIGNALS
from ._transfer import PortableFunction

# The user's script is not run again, so it needs no `__main__` guard. A request is the pickle of a
# new entry point or None, then the entry point's arguments.
_WORKER_PROGRAM = """
def serve():
    import os, sys
    descriptor, *sys.path[:] = sys.argv[1:]
    import pickle, select, signal, threading
    from multiprocessing.connection import Connection

    def exit_with_driver():
        poller = select.poll()
        poller.register(int(descriptor), 0)
        poller.poll()
        os.killpg(0, signal.SIGKILL)

    connection = Connection(int(descriptor))
    os.set_inheritable(connection.fileno(), False)
    os.register_at_fork(after_in_child=connection.close)
    threading.Thread(target=exit_with_driver, daemon=True).start()
    sys.argv[:] = connection.recv()
    while (request := connection.recv()) is not None:
        if request[0] is not None:
            entry_point = pickle.loads(request[0])
        reply = entry_point("", *request[1:])
        sys.stdout.flush()
        connection.send(reply)

serve()
"""
#: The time for an idle worker to close its files and run its exit handlers.
_EXIT_TIMEOUT_SECONDS = 0.5


class _Worker:
    def __init__(self, slot: int, directory: Path | None) -> None:
        self.slot = slot
        search_path = [os.path.abspath(entry) for entry in sys.path]
        self.connection, child_connection = multiprocessing.Pipe()
        with child_connection:
            descriptor = child_connection.fileno()
            # In its own process group, Ctrl-C does not reach it, and its children end with it.
            self.process = subprocess.Popen(
                [sys.executable, "-c", _WORKER_PROGRAM, str(descriptor), *search_path],
                cwd=directory,
                stdin=subprocess.DEVNULL,
                pass_fds=[descriptor],
                start_new_session=True,
            )
        self.is_loaded = False
        self.task: Task | None = None
        self.start_time = time.monotonic()
        #: The status of its previous run; empty before the first.
        self.last_status = ""
        self.has_succeeded = False
        self.send(sys.argv)

    def send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # A dead worker is detected when its reply is read.
            self.connection.send(message)

    def get_deadline(self) -> float:
        timeout = self.is_loaded and self.task and self.task.timeout
        return self.start_time + (timeout or math.inf)

    def kill(self) -> int:
        """Returns its exit code, or the negated number of the signal that ended it."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.connection.close()
        return self.process.wait()


class WorkerBackend:
    """A run that crashes or exhausts a worker is repeated in a new one, unless it was the first.

    Earlier runs may have leaked the memory or the descriptors that it lacked.
    """

    def __init__(
        self, call: _core.Call, function: PortableFunction, job_count: int, work_directory: Path
    ) -> None:
        function.serialize()
        self._workspaces = _core.Workspaces(Path.cwd(), work_directory) if job_count > 1 else None
        self._function = function
        self._job_count = job_count
        self._workers: dict[int, _Worker] = {}
        self._idle_workers: list[_Worker] = []
        self._next_check_time = 0.0
        self._poller = make_poller(call)

    def has_capacity(self) -> bool:
        return bool(self._idle_workers) or len(self._workers) < self._job_count

    def submit(self, task: Task) -> None:
        while self._idle_workers and self._idle_workers[-1].process.poll() is not None:
            self._remove_worker(self._idle_workers[-1])
        if self._idle_workers:
            worker = self._idle_workers.pop()
            self._begin_run(worker.slot)
            self._send_task(worker, task)
        else:
            self._start_worker(task)

    def _begin_run(self, slot: int) -> Path | None:
        return self._workspaces.begin_run(slot) if self._workspaces else None

    def _end_run(self, worker: _Worker) -> bool:
        """Returns False if the run must be repeated, because it shared a file that was modified."""
        return self._workspaces is None or self._workspaces.end_run(worker.slot)

    def _start_worker(self, task: Task) -> None:
        used_slots = {worker.slot for worker in self._workers.values()}
        slot = next(index for index in itertools.count() if index not in used_slots)
        worker = _Worker(slot, self._begin_run(slot))
        self._workers[worker.connection.fileno()] = worker
        self._poller.register(worker.connection, select.POLLIN)
        self._send_task(worker, task)

    def _send_task(self, worker: _Worker, task: Task) -> None:
        """Loading the function is a separate request, so that it does not count for the timeout."""
        worker.task, worker.start_time = task, time.monotonic()
        if worker.is_loaded:
            worker.send((None, task.run, task.inputs, task.seed))
        else:
            task.revision = self._function.revision
            worker.send((self._function.serialize(), task.run, None, task.seed))

    def _remove_worker(self, worker: _Worker) -> int:
        self._poller.unregister(worker.connection)
        del self._workers[worker.connection.fileno()]
        if worker in self._idle_workers:
            self._idle_workers.remove(worker)
        exit_code = worker.kill()
        self._end_run(worker)
        return exit_code

    def _handle_exit(self, worker: _Worker) -> Iterator[tuple[Task, Reply]]:
        code = self._remove_worker(worker)
        cause = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
        if not worker.is_loaded:
            raise SimulatorError(f"a worker process ended as it started, with {cause}")
        if (task := worker.task) is None:
            return
        status = "interrupted" if -code in STOP_SIGNALS else "failed"
        if worker.last_status and status == "failed":
            self._start_worker(task)
        else:
            seconds = time.monotonic() - worker.start_time
            yield task, Reply(task.run, status, seconds, None, cause, "the function's process died")

    def _receive_reply(self, worker: _Worker) -> Iterator[tuple[Task, Reply]]:
        try:
            reply = Reply(*worker.connection.recv())
        except (EOFError, OSError):
            yield from self._handle_exit(worker)
            return
        if (task := worker.task) is None:
            raise SimulatorError(f"an idle worker process replied for run {reply.run}")
        if not worker.is_loaded:
            worker.is_loaded = reply.status == "loaded"
            if not worker.is_loaded:
                self._function.resolve_load_failure(reply, task.revision)
            self._send_task(worker, task)
            return
        if not self._end_run(worker):
            self._remove_worker(worker)
            self._start_worker(task)
            return
        # A library may report exhaustion by any exception, so repeated ones count as well.
        is_degraded = worker.has_succeeded and reply.status == worker.last_status == "raised"
        if is_degraded or reply.status in ("exhausted", "interrupted"):
            self._remove_worker(worker)
            if worker.last_status and reply.status != "interrupted":
                self._start_worker(task)
                return
        else:
            worker.task, worker.last_status = None, reply.status
            worker.has_succeeded |= reply.status == "ok"
            self._idle_workers.append(worker)
        yield task, reply

    def _check_workers(self) -> Iterator[tuple[Task, Reply]]:
        for worker in list(self._workers.values()):
            if not (task := worker.task) or worker.connection.poll():
                continue
            if worker.process.poll() is not None:  # A child forked in C holds the connection open.
                yield from self._handle_exit(worker)
            elif time.monotonic() > worker.get_deadline():
                self._remove_worker(worker)
                seconds = time.monotonic() - worker.start_time
                detail = f"timed out after {task.timeout:g} s (simulator.timeout)"
                yield task, Reply(task.run, "failed", seconds, None, "timeout", detail)

    def wait(self, timeout: float) -> Iterator[tuple[Task, Reply]]:
        # A replacement worker may reuse a descriptor, so they are all looked up first.
        events = self._poller.poll(1000 * timeout)
        for worker in [self._workers.get(descriptor) for descriptor, _ in events]:
            if worker and not worker.connection.closed:
                yield from self._receive_reply(worker)
        if time.monotonic() >= self._next_check_time:
            self._next_check_time = time.monotonic() + timeout / 2
            if self._workspaces:
                self._workspaces.poll()
            yield from self._check_workers()

    def close(self) -> None:
        try:
            for worker in self._idle_workers:
                worker.send(None)
            for worker in [worker for worker in self._workers.values() if worker.task]:
                self._remove_worker(worker)
            deadline = time.monotonic() + _EXIT_TIMEOUT_SECONDS
            for worker in self._idle_workers:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    worker.process.wait(max(deadline - time.monotonic(), 0))
        finally:
            for worker in list(self._workers.values()):
                self._remove_worker(worker)
            if self._workspaces:
                self._workspaces.close()
