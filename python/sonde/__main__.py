"""The wheel's console scripts. Each replaces its process with the compiled program."""

import os
import signal
import sys
from typing import NoReturn

from . import _core


def _exec_program(name: str) -> NoReturn:
    # Python ignores these signals, and every simulator would inherit that disposition.
    for signal_number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(signal_number, signal.SIG_DFL)
    program = os.path.join(os.fsdecode(_core.get_program_directory()), name)
    os.execv(program, [program, *sys.argv[1:]])


def sonde() -> NoReturn:
    _exec_program("sonde")


def sonde_sim() -> NoReturn:
    _exec_program("sonde-sim")


if __name__ == "__main__":
    sonde()
