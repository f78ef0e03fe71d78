"""One call of the user's function, with its return value or exception converted to a Reply."""

import array
import dataclasses
import errno
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, NoReturn

#: By name: a number, the bytes of an array of doubles, or a description of a non-numeric value.
Values = dict[str, float | bytes | str]
#: The names that the study reads, and whether each is a series.
Fields = Mapping[str, bool]

_MAX_TRACEBACK_LENGTH = 8000
_MAX_NESTING_DEPTH = 8
_EXHAUSTION_ERRNOS = (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.EAGAIN)


class Reply(NamedTuple):
    """Crosses processes as a plain tuple, since a worker need not have sonde installed."""

    run: int
    #: Of a run: "ok", "failed", "raised", "exhausted" (raised for lack of memory, descriptors or
    #: processes) or "interrupted". Of loading the function: "loaded", "unloadable" or "mismatch".
    #: "refused" ends the call with `detail` as an InputError.
    status: str
    seconds: float = 0.0
    #: Values if "ok"; the locations that differ from the caller's if "mismatch".
    payload: Any = None
    cause: str = ""
    detail: str = ""
    warning: str = ""


def escape_surrogates(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def _get_members(value: Any) -> Iterator[tuple[Any, Any]] | None:
    """Returns the items of a mapping, a named tuple, a data class or a labelled pandas Series."""
    if isinstance(value, Mapping):
        return iter(value.items())
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return zip(value._fields, value, strict=True)
    if dataclasses.is_dataclass(value):
        return ((field.name, getattr(value, field.name)) for field in dataclasses.fields(value))
    if hasattr(value, "items") and isinstance(next(iter(value.keys()), None), str):
        return ((key, item) for key, item in value.items())
    return None


def _to_number(value: Any) -> float | None:
    if getattr(value, "ndim", 0) != 0:
        return None
    if hasattr(value, "tolist"):
        value = value.tolist()
    try:
        return float(value) if hasattr(value, "__float__") else None
    except (TypeError, ValueError, OverflowError):
        return None


def _encode_value(value: Any) -> float | bytes | str:
    if (number := _to_number(value)) is not None:
        return number
    if not isinstance(value, str | bytes):
        try:
            return array.array("d", value.tolist() if hasattr(value, "tolist") else value).tobytes()
        except (TypeError, ValueError, OverflowError):
            pass
    return f"<{type(value).__name__}>" if value is not None else "None"


def _collect_values(
    members: Iterator[tuple[Any, Any]], fields: Fields, values: Values, path: tuple[str, ...]
) -> None:
    for key, value in members:
        name = escape_surrogates(".".join((*path, str(key))))
        if type(value) is float:
            values[name] = value
        elif (nested_members := _get_members(value)) is not None and name not in fields:
            if len(path) < _MAX_NESTING_DEPTH:
                _collect_values(nested_members, fields, values, (*path, str(key)))
        elif name in fields:
            values[name] = _encode_value(value)
        elif (number := _to_number(value)) is not None:
            values[name] = number


def _convert_result(run: int, seconds: float, result: Any, fields: Fields) -> Reply:
    values: Values = {}
    if type(result) is not float and (members := _get_members(result)) is not None:
        _collect_values(members, fields, values, ())
    elif result is None:
        hint = "return the run's outputs"
        return Reply(run, "failed", seconds, None, "the function returned None", hint)
    elif len(fields) == 1:
        values[next(iter(fields))] = _encode_value(result)
    else:
        hint = "return {" + ", ".join(f"{name!r}: ..." for name in fields) + "}"
        return Reply(run, "failed", seconds, None, "the function returned no names", hint)
    return Reply(run, "ok", seconds, values)


def _is_resource_exhaustion(error: BaseException | None) -> bool:
    visited = set()
    while error is not None and id(error) not in visited:
        if isinstance(error, MemoryError):
            return True
        if isinstance(error, OSError) and error.errno in _EXHAUSTION_ERRNOS:
            return True
        visited.add(id(error))
        error = error.__cause__ or error.__context__
    return False


def _convert_exception(run: int, seconds: float, error: BaseException) -> Reply:
    frames = error.__traceback__
    lines = traceback.format_exception(type(error), error, frames.tb_next if frames else None)
    detail = "".join(lines)
    if len(detail) > _MAX_TRACEBACK_LENGTH:
        detail = "..." + detail[-_MAX_TRACEBACK_LENGTH:]
    message = str(traceback.TracebackException(type(error), error, None)).partition("\n")[0]
    cause = type(error).__name__ + (": " + message[:_MAX_TRACEBACK_LENGTH] if message else "")
    status = "exhausted" if _is_resource_exhaustion(error) else "raised"
    return Reply(run, status, seconds, None, escape_surrogates(cause), escape_surrogates(detail))


def _exit_forked_child(error: BaseException | None) -> NoReturn:
    """Exits as the interpreter would, but skips the parent's exit handlers and `finally` blocks."""
    exit_code = 1
    try:
        if error is None:
            exit_code = 0
        elif not isinstance(error, SystemExit):
            traceback.print_exception(error)
        elif isinstance(error.code, int | None):
            exit_code = (error.code or 0) & 0xFF
        else:
            print(error.code, file=sys.stderr)
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(exit_code)


def call_function(
    function: Callable[..., Any],
    fields: Fields,
    run: int,
    inputs: dict[str, Any],
    is_stopping: Callable[[], object],
) -> Reply:
    """Returns only in the calling process: a child that the function forks exits instead."""
    pid, start_time = os.getpid(), time.perf_counter()
    try:
        result = function(**inputs)
        if os.getpid() != pid:
            _exit_forked_child(None)
        return _convert_result(run, time.perf_counter() - start_time, result, fields)
    except BaseException as error:
        if os.getpid() != pid:
            _exit_forked_child(error)
        if isinstance(error, KeyboardInterrupt) or (
            isinstance(error, SystemExit) and is_stopping()
        ):
            raise
        return _convert_exception(run, time.perf_counter() - start_time, error)
