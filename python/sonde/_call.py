"""Calls a command: converts its arguments, relays its messages and returns its result."""

from __future__ import annotations

import dataclasses
import difflib
import functools
import json
import logging
import os
import select
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Protocol

from . import _core
from ._config import FactorType, format_overrides, to_builtin
from ._errors import Error, InputError, SimulatorError, warn
from ._frames import Table, is_path, to_data_frame
from ._progress import ProgressBar, get_output_stream

#: The longest blocking wait, since SIGINT may be delivered to another thread.
_POLL_SECONDS = 0.1
#: The name in messages of a table that was passed in memory.
_TABLE_NAME = "the table (its first row is line 2)"
_ERRORS: dict[str, type[BaseException]] = {
    "input": InputError,
    "simulator": SimulatorError,
    "memory": MemoryError,
    "system": Error,
    "interrupted": KeyboardInterrupt,
}
_log = logging.getLogger("sonde")


@functools.cache
def get_commands() -> dict[str, dict[str, dict[str, bool]]]:
    """Each command's options."""
    descriptions: dict[str, dict[str, dict[str, bool]]] = json.loads(_core.describe_commands())
    return descriptions


def _find_closest_match(argument: str, known_names: Iterable[str]) -> str:
    return difflib.get_close_matches(argument, list(known_names), 1, 0)[0]


def _format_argument(value: Any) -> str:
    value = to_builtin(value)
    if isinstance(value, bool):
        return str(value).lower()
    return os.fsdecode(value) if is_path(value) else str(value)


def format_arguments(value: Any) -> list[str]:
    """Formats a scalar, an iterable, or a mapping as NAME=VALUE."""
    value = to_builtin(value)
    if isinstance(value, Mapping):
        return [f"{name}={_format_argument(item)}" for name, item in value.items()]
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_format_argument(item) for item in value]
    return [_format_argument(value)]


def _encode(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


class RunServer(Protocol):
    """Executes a call's runs in the caller's thread."""

    #: The default for `executor.jobs`.
    slot_count: int
    checksums: dict[str, str]
    takes_seed: bool

    def serve(
        self, call: _core.Call, relay_messages: Callable[[], bool], timeout: float
    ) -> None: ...


@dataclasses.dataclass
class Request:
    name: str
    operands: Sequence[Any]
    #: The command's options, plus `text`, `quiet` and `progress`.
    keywords: Mapping[str, Any]
    #: YAML to use instead of a study file.
    study: str = ""
    #: Called only if the command reads or returns a table.
    factors: Callable[[], Mapping[str, FactorType]] = dict
    #: Overrides the qualitative columns that `factors` implies.
    qualitative_columns: Sequence[str] | None = None
    cache: _core.StudyCache = dataclasses.field(default_factory=_core.StudyCache)
    function: RunServer | None = None
    emits_warnings: bool = True


class _Arguments:
    def __init__(self, request: Request, keywords: Mapping[str, Any]) -> None:
        self._request = request
        self.tables: dict[str, bytes] = {}
        self.categorical_columns: dict[str, list[str]] = {}
        self.operands = [self._encode_operand(value) for value in request.operands]
        self.options: dict[str, list[bytes]] = {}
        for keyword, value in keywords.items():
            if value is not None:
                self._add_option(keyword, value)

    def _encode_operand(self, value: Any) -> bytes:
        if isinstance(value, memoryview):
            self.tables[_TABLE_NAME] = value.tobytes()
            return _encode(_TABLE_NAME)
        if not isinstance(value, Table):
            return _encode(",".join(format_arguments(value)))
        qualitative_columns = self._request.qualitative_columns
        if qualitative_columns is None:
            qualitative_columns = [
                name for name, type in self._request.factors().items() if type.levels
            ]
        self.tables[_TABLE_NAME] = _encode(value.to_csv(qualitative_columns))
        for name, categories in value.categorical.items():
            self.categorical_columns[name] = format_arguments(categories)
        return _encode(_TABLE_NAME)

    def _add_option(self, keyword: str, value: Any) -> None:
        known_names = get_commands().get(self._request.name, get_commands()["status"])
        name = keyword.rstrip("_").replace("_", "-")
        if name not in known_names:
            keywords = [option.replace("-", "_") for option in known_names if option != "json"]
            hint = (
                f"; did you mean '{_find_closest_match(keyword, keywords)}'?" if keywords else "."
            )
            raise InputError(
                f"{self._request.name} has no option '{keyword}'{hint} It has: "
                + (", ".join(keywords) or "none")
            )
        if known_names[name]["switch"]:
            if value not in (True, False):
                raise InputError(f"{keyword} is a switch; give True or False, not {value!r}")
            if value:
                self.options[name] = []
        elif isinstance(value, Table):
            self.options[name] = [self._encode_operand(value)]
        elif arguments := format_overrides(value) if name == "set" else format_arguments(value):
            arguments = arguments if known_names[name]["repeatable"] else [",".join(arguments)]
            self.options[name] = [_encode(argument) for argument in arguments]


class _MessageRelay:
    """Relays a call's messages in the caller's thread."""

    def __init__(
        self, call: _core.Call, visible_kinds: Collection[str], progress: bool | None
    ) -> None:
        self._call = call
        self._visible_kinds = visible_kinds
        self.bar = ProgressBar(call, progress)
        self.text = ""

    def relay(self) -> bool:
        """Returns whether the call is still running."""
        messages = self._call.take_messages()
        if finished := self._call.is_finished():
            messages += self._call.take_messages()
        for kind, encoded in messages:
            message = encoded.decode(errors="replace")
            if kind == "text":
                self.text += message
            if kind == "log":
                _log.info(message)
            elif kind in self._visible_kinds:
                self.bar.clear()
                if kind == "warning":
                    warn(message)
                else:
                    print(message.rstrip("\n"), file=get_output_stream())
        return not finished


def _wait_for_completion(
    call: _core.Call, message_relay: _MessageRelay, function: RunServer | None
) -> None:
    poller = select.poll()
    poller.register(call, select.POLLIN)
    wait_for_event = functools.partial(poller.poll, 1000 * _POLL_SECONDS)
    try:
        if function:
            function.serve(call, message_relay.relay, _POLL_SECONDS)
        while message_relay.relay():
            wait_for_event()
    finally:
        call.cancel()
        # Wait until the database is closed. A second Ctrl-C interrupts this wait.
        while not call.is_finished():
            wait_for_event()
            call.take_messages()
        message_relay.bar.close()


def execute_request(request: Request) -> Any:
    """Returns a DataFrame if the command writes a table, a dict if it has JSON, else its text."""
    keywords = dict(request.keywords)
    text, quiet = bool(keywords.pop("text", False)), bool(keywords.pop("quiet", False))
    progress = keywords.pop("progress", None)
    if progress is None and (quiet or "quiet" not in get_commands().get(request.name, ())):
        progress = False
    visible_kinds = {
        "warning": request.emits_warnings,
        "note": not quiet,
        "text": not quiet and not text,
    }
    arguments = _Arguments(request, keywords)
    call = _core.start_call(
        request.name,
        arguments.operands,
        arguments.options,
        arguments.tables,
        arguments.categorical_columns,
        _encode(request.study),
        text,
        request.function.slot_count if request.function else 0,
        request.function.checksums if request.function else {},
        request.function.takes_seed if request.function else False,
        request.cache,
    )
    try:
        message_relay = _MessageRelay(
            call, [kind for kind in visible_kinds if visible_kinds[kind]], progress
        )
    except BaseException:
        call.cancel()
        raise
    _wait_for_completion(call, message_relay, request.function)

    kind, encoded, columns = call.get_outcome()
    result = encoded.decode(errors="replace")
    if kind in _ERRORS:
        # A study that was defined in Python has no line numbers.
        message = result.replace("the study:1: ", "")
        # The output of `check` shows why a trial run failed.
        raise _ERRORS[kind](f"{message}\n{message_relay.text}".rstrip())
    if kind == "table":
        return to_data_frame(columns, request.factors())
    return json.loads(result) if kind == "data" else message_relay.text + result


def command(name: str, /, *operands: Any, **options: Any) -> Any:
    """Calls any command of the program, with its options as keywords.

    Use it for commands that need no study: `init`, `experiment` and `schema`. It returns a
    DataFrame if the command writes a table, a dict if it has `--json`, and otherwise its text;
    `text=True` asks for the text in place of a dict.

    >>> written = sonde.command("init", "ready.yaml", from_="mm1", quiet=True)
    >>> sonde.open(written["file"]).run(budget=20)["runs"]["ok"]
    20
    """
    if name not in get_commands():
        raise InputError(f"there is no command '{name}'; there are: {', '.join(get_commands())}")
    return execute_request(Request(name, operands, options))
