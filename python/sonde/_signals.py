"""Detects a stop signal even if the simulator handles it and returns a partial result."""

import contextlib
import os
import signal
import threading

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class StopMonitor:
    """A reusable context manager, which observes signals without replacing their handlers.

    It does nothing outside the main thread. A signal without a handler ends the process instead.
    """

    def __init__(self) -> None:
        self._pipe: tuple[int, int] | None = None
        self._previous_descriptor = -1
        self._signal_name = ""
        os.register_at_fork(after_in_child=self._detach)

    def __enter__(self) -> "StopMonitor":
        self._signal_name = ""
        if threading.current_thread() is threading.main_thread():
            self._pipe = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
            self._previous_descriptor = signal.set_wakeup_fd(
                self._pipe[1], warn_on_full_buffer=False
            )
        return self

    def __exit__(self, *_exception: object) -> None:
        self.get_stop_signal()
        self._detach()

    def _detach(self) -> None:
        if self._pipe:
            signal.set_wakeup_fd(self._previous_descriptor)
            for descriptor in self._pipe:
                os.close(descriptor)
            self._pipe = None

    def get_stop_signal(self) -> str:
        """Returns the name of a stop signal received since entry, or an empty string."""
        with contextlib.suppress(OSError):
            while self._pipe and (signal_numbers := os.read(self._pipe[0], 4096)):
                for stop_signal in STOP_SIGNALS:
                    if stop_signal in signal_numbers:
                        self._signal_name = stop_signal.name
                if self._previous_descriptor >= 0:  # An event loop is also waiting for signals.
                    os.write(self._previous_descriptor, signal_numbers)
        return self._signal_name
