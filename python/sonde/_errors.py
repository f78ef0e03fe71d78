"""The exceptions and the warning, which carry the messages of the command line."""

import inspect
import warnings


class Error(Exception):
    """The base class. Raised directly for a system error, such as a full disk."""

    __module__ = "sonde"


class InputError(Error, ValueError):
    """Invalid arguments, settings or data. The message gives the location and the fix."""

    __module__ = "sonde"


class SimulatorError(Error, RuntimeError):
    """The simulator fails too often to continue, or cannot be started. No result is lost."""

    __module__ = "sonde"


class StudyWarning(UserWarning):
    """A problem that does not stop the command."""

    __module__ = "sonde"


def warn(message: str) -> None:
    """Attributes the warning to the first stack frame outside this package."""
    stack_level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        stack_level, frame = stack_level + 1, frame.f_back
    warnings.warn(message, StudyWarning, stacklevel=stack_level)
