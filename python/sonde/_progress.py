"""The progress bar, and the stream that it shares with notes."""

import sys
import threading
from typing import Any

from . import _core

_REDRAW_SECONDS = 0.1


def _is_in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def get_output_stream() -> Any:
    """Standard output in a notebook, which highlights standard error as an error."""
    return sys.stdout if _is_in_notebook() else sys.stderr


class ProgressBar:
    """Redrawn by a background thread, since the caller's thread may be executing a run."""

    def __init__(self, call: _core.Call, enabled: bool | None) -> None:
        self._call = call
        self._bar: Any = None
        self._closed = threading.Event()
        self._thread = None
        if enabled is None:
            enabled = _is_in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        if enabled:
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar:16}| {desc}"
            self._bar = tqdm(
                total=1, bar_format=layout, file=get_output_stream(), dynamic_ncols=True
            )
            self._thread = threading.Thread(target=self._redraw_until_closed, daemon=True)
            self._thread.start()

    def _redraw_until_closed(self) -> None:
        while not self._closed.wait(_REDRAW_SECONDS):
            self._draw()

    def _draw(self) -> None:
        if progress := self._call.get_progress():
            fraction, line = min(progress[0], 1.0), progress[1].decode(errors="replace")
            if (fraction, line) != (self._bar.n, self._bar.desc):
                self._bar.n = fraction
                self._bar.set_description_str(line)

    def clear(self) -> None:
        if self._thread:
            self._bar.clear()

    def close(self) -> None:
        if self._thread:
            self._closed.set()
            self._thread.join()
            self._draw()
            self._bar.close()
