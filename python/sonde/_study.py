"""A study, with each command as a method."""

from __future__ import annotations

import functools
import html
import json
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from . import _core
from ._call import Request, command, execute_request, format_arguments
from ._config import FactorType, expand_shorthand, format_overrides, format_yaml
from ._errors import InputError
from ._frames import Table, TableLike, is_path, to_table

if TYPE_CHECKING:
    import concurrent.futures

    import pandas

PathLike = str | os.PathLike[str]
Json = dict[str, Any]
RunNumbers = int | str | Iterable[Any]


class Study:
    """A study in a database, which the program `sonde` can also read and resume.

    Args:
        path: The database, which is made by the first `run`, `ask` or `tell`.
        **keys: Any keys of the study file. Factors have a shorthand: `(1.1, 2.0)` is a range,
            `range(1, 9)` integers, and a list levels. `parameters` stands for
            `simulator.parameters`, and `budget=200` for `{"runs": 200}`. Paths given as str are
            relative to the database's directory.
            Without `factors`, this is `sonde.open`.

    Every method takes its command's options as keywords, with `_` for `-`, such as `force=True`
    or `set={"model": {"kernel": "gaussian"}}`. `quiet=True` prints no notes. Bad input raises
    `InputError`.

    >>> import random
    >>> def simulate(rate, rule, seed):
    ...     return {"wait": random.Random(seed).gauss(1 / rate + (rule == "lifo"), 0.05)}
    >>> study = sonde.Study("queue.db", factors={"rate": (1.1, 2.0), "rule": ["fifo", "lifo"]},
    ...                     outputs=["wait"], budget={"runs": 60})
    >>> study.run(simulate)["runs"]["ok"]
    60

    The examples of the methods continue this one.
    """

    __module__ = "sonde"

    def __init__(self, path: PathLike, /, **keys: Any) -> None:
        #: The database, or the study file.
        self.path = Path(path).absolute()
        self._database: Path | None = None
        self._yaml = ""
        self._cache = _core.StudyCache()
        self._overrides: list[str] = []
        if "factors" in keys and self.path.suffix.lower() not in (".yaml", ".yml"):
            self._yaml = format_yaml({"name": self.path.stem, **expand_shorthand(keys)}, "")
        else:
            self._overrides = format_overrides(keys)
        self._get_factor_types()

    def __repr__(self) -> str:
        return f"<sonde.Study {os.fspath(self.path)!r}>"

    def _repr_html_(self) -> str | None:
        try:
            page = self._call("report", output="-")
        except InputError:  # It has no runs yet.
            return None
        return (
            f'<iframe srcdoc="{html.escape(page)}" sandbox="allow-scripts" title="sonde report" '
            'style="width: 100%; height: 720px; border: 0"></iframe>'
        )

    def _make_request(
        self, name: str, operands: Sequence[Any], options: Mapping[str, Any]
    ) -> Request:
        settings = format_overrides(options.get("set"))
        keywords = {"db": self._database, **options, "set": self._overrides + settings}
        factors = functools.cache(lambda: self._get_factor_types(settings, keywords["db"]))
        return Request(
            name, [self.path, *operands], keywords, self._yaml, factors, cache=self._cache
        )

    def _call(self, name: str, /, *operands: Any, **options: Any) -> Any:
        operand_values = [operand for operand in operands if operand is not None]
        return execute_request(self._make_request(name, operand_values, options))

    def _call_for_json(self, name: str, /, *operands: Any, **options: Any) -> Json:
        result: Json = self._call(name, *operands, **options)
        return result

    def _call_for_frame(self, name: str, /, **options: Any) -> pandas.DataFrame:
        frame: pandas.DataFrame = self._call(name, **options)
        return frame

    def _get_factor_types(
        self, settings: Sequence[str] = (), db: PathLike | None = None
    ) -> dict[str, FactorType]:
        descriptions = self._call("factors", set=settings, db=db)
        return {name: FactorType.from_description(factor) for name, factor in descriptions.items()}

    def run(
        self,
        function: Callable[..., Any] | None = None,
        *,
        jobs: int | None = None,
        executor: concurrent.futures.Executor | None = None,
        budget: int | Mapping[str, Any] | None = None,
        progress: bool | None = None,
        **options: Any,
    ) -> Json:
        """Starts or resumes the study, and returns its status. Each result is stored as it comes.

        Args:
            function: Takes the factors and parameters by name, and those of `seed`, `fidelity`,
                `replication` and `run` that it names. It returns a dict of outputs, or the value
                of the only one. An exception is a failed run. Without a function, the study's
                own simulator is run.
            jobs: The number of concurrent runs, each in a worker process; -1 for one per core.
                It never changes the runs.
            executor: Executes the runs, up to `jobs` at once, and is left open. Dask's is
                `client.get_executor()`.
            budget: Overrides the study's; a larger one extends a finished study.
            progress: Whether to show a bar. By default it is shown in terminals and notebooks.

        Raises:
            SimulatorError: If many consecutive runs fail. Those runs are pending again.

        >>> study.run(simulate, budget=70, jobs=2)["runs"]["ok"]
        70
        """
        from ._function import FunctionRunner

        if jobs == -1:
            jobs = len(os.sched_getaffinity(0))
        if isinstance(budget, Mapping):
            options["set"] = format_overrides(options.get("set")) + format_overrides(
                {"budget": budget}
            )
            budget = None
        options.update(jobs=jobs, budget=budget, progress=progress)
        request = self._make_request("run", [], options)
        if function is not None:
            work_directory = (
                Path(request.keywords["db"] or self.path).with_suffix(".runs").absolute()
            )
            request.function = FunctionRunner(function, executor, request.factors(), work_directory)
        elif executor is not None:
            raise InputError("an `executor` needs a function; for a program, give `jobs`")
        status: Json = execute_request(request)
        return status

    def check(self, *, once: bool = False, **options: Any) -> Json:
        """Tries the study's own simulator, shows what it did, and stores nothing.

        >>> bundled = sonde.Study("mm1.db", factors={"rate": (1.1, 2.0)}, outputs=["wait"],
        ...                       simulator={"plugin": "mm1"}, budget=50)
        >>> bundled.check(quiet=True)["follows_seed"]
        True
        """
        return self._call_for_json("check", once=once, **options)

    def status(self, *, rmse: float | None = None, **options: Any) -> Json:
        """The study's progress. Under "failures" are the causes, each with a traceback.

        With `rmse` it forecasts the runs that this precision needs.

        >>> study.status()["stopped"]
        'budget'
        """
        return self._call_for_json("status", rmse=rmse, **options)

    def runs(self, *, details: bool = False, **options: Any) -> pandas.DataFrame:
        """The finished runs, as `sonde export`. `details` adds standard errors and causes.

        >>> list(study.runs().columns[:4])
        ['run', 'batch', 'rate', 'rule']
        """
        return self._call_for_frame("export", details=details, **options)

    def predict(
        self,
        at: TableLike | None = None,
        *,
        grid: int | None = None,
        outputs: Sequence[str] = (),
        fidelity: str | None = None,
        quantiles: Sequence[float] | None = None,
        draws: int | None = None,
        **options: Any,
    ) -> pandas.DataFrame:
        """The factors, and each output's `_mean`, `_se`, `_lower`, `_upper` and `_noise_sd`.

        The models stay in memory until the study changes, so repeated calls are fast.

        Args:
            at: The points: a data frame, a dict, a list of dicts, an array with a column for each
                factor in order, or a file. A pandas frame keeps its index.
            grid: Instead of `at`, this number of values of each numeric factor, at every level.
            outputs: The only ones to load and predict; by default all.
            fidelity: The one to predict, if not the last.
            quantiles: Of a single new run, as further columns such as `wait_q0.95`.
            draws: Returns this number of runs at each point instead, sampled from the model.

        >>> study.predict({"rate": 2.0, "rule": ["fifo", "lifo"]})["wait_mean"].round(1).tolist()
        [0.5, 1.5]
        """
        if at is not None and not is_path(at):
            at = to_table(at, lambda: list(self._get_factor_types()))
        options.update(grid=grid, fidelity=fidelity, quantiles=quantiles, draws=draws)
        frame = self._call_for_frame("predict", at=at, outputs=outputs, **options)
        index = at.index if isinstance(at, Table) else None
        if index is not None and len(index) == len(frame) and not set(index.names) & set(frame):
            frame.index = index
        return frame

    def optimum(
        self,
        *,
        minimize: str | Sequence[str] | None = None,
        maximize: str | Sequence[str] | None = None,
        given: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> Json:
        """The best setting for the study's goal, or for the output named, with its uncertainty.

        `given` fixes factors at the given values, such as {"demand": 0.22}.

        >>> study.optimum(minimize="wait")["factors"]["rule"]
        'fifo'
        """
        return self._call_for_json(
            "optimum", minimize=minimize, maximize=maximize, given=given, **options
        )

    def propagate(self, *, given: Mapping[str, Any] | None = None, **options: Any) -> Json:
        """What will happen: each output over the uncertain factors and the noise.

        Chosen factors take their `start`, or their value in `given`.

        >>> wait = study.propagate(given={"rate": 1.5, "rule": "fifo"})["outputs"]["wait"]
        >>> wait["quantiles"]["0.05"] < wait["mean"] < wait["quantiles"]["0.95"]
        True
        """
        return self._call_for_json("propagate", given=given, **options)

    @overload
    def validate(
        self, test: TableLike | None = None, *, residuals: Literal[False] = False, **options: Any
    ) -> Json: ...
    @overload
    def validate(
        self, test: TableLike | None = None, *, residuals: Literal[True], **options: Any
    ) -> pandas.DataFrame: ...
    def validate(
        self, test: TableLike | None = None, *, residuals: bool = False, **options: Any
    ) -> Any:
        """Whether the model and its error bars can be trusted.

        It leaves each point out in turn, or is evaluated on `test`, a table of held-out
        runs. With `residuals` it gives a DataFrame of every point's error.

        >>> study.validate()["outputs"]["wait"]["rmse"] < 0.2
        True
        """
        return self._call("validate", test=_to_table_or_path(test), residuals=residuals, **options)

    @overload
    def sensitivity(self, *, effects: Literal[False] = False, **options: Any) -> Json: ...
    @overload
    def sensitivity(self, *, effects: Literal[True], **options: Any) -> pandas.DataFrame: ...
    def sensitivity(self, *, effects: bool = False, **options: Any) -> Any:
        """Which factors matter, by Sobol' indices; or with `effects`, a DataFrame of main effects.

        >>> total = study.sensitivity()["outputs"]["wait"]["total"]
        >>> max(total, key=total.get)
        'rule'
        """
        return self._call("sensitivity", effects=effects, **options)

    @overload
    def calibrate(self, *, samples: None = None, **options: Any) -> Json: ...
    @overload
    def calibrate(self, *, samples: int, **options: Any) -> pandas.DataFrame: ...
    def calibrate(self, *, samples: int | None = None, **options: Any) -> Any:
        """The settings that fit the observations in `goal.match`, as each factor's interval.

        With `samples` it gives a DataFrame of that many settings, sampled from the posterior.

        >>> seen = sonde.open("queue.db", goal={"match": {"wait": 0.7}})
        >>> rate = seen.calibrate()["factors"]["rate"]
        >>> rate["lower"] < 1 / 0.7 < rate["upper"]
        True
        """
        return self._call("calibrate", samples=samples, **options)

    def ask(self, runs: int | None = None, **options: Any) -> pandas.DataFrame:
        """The next runs, to execute elsewhere: `runs` of them, or else those pending, or a batch.

        They stay pending until `tell` has their results. A finished study gives no rows.

        >>> len(study.ask(4, budget=100))
        4
        """
        return self._call_for_frame("ask", runs=runs, **options)

    def tell(self, results: TableLike | Study, **options: Any) -> Json:
        """Stores results atomically, and returns the status.

        A row with a `run` completes that run; one without is new data. NaN is a failed run.

        >>> todo = study.ask(4, budget=100)
        >>> todo["wait"] = [simulate(r.rate, r.rule, r.seed)["wait"] for r in todo.itertuples()]
        >>> study.tell(todo, quiet=True)["told"]["completed"]
        4
        """
        table = results._database or results.path if isinstance(results, Study) else results
        return self._call_for_json("tell", _to_table_or_path(table), **options)

    def discard(
        self,
        runs: RunNumbers | None = None,
        *,
        where: str | None = None,
        undo: bool = False,
        **options: Any,
    ) -> Json:
        """Drops runs from the model and returns their budget. They stay in the database, marked.

        Args:
            runs: Their numbers, text such as "7,40-60", or rows of `runs()`.
            where: A formula that the runs must meet, such as "wait > 1e6".
            undo: Restores discarded runs; all, unless some are chosen.

        >>> before = study.status()["runs"]["ok"]
        >>> before - study.discard([3, 4], quiet=True)["runs"]["ok"]
        2
        """
        return self._call_for_json(
            "discard", _extract_run_numbers(runs), where=where, undo=undo, **options
        )

    def retry(
        self, runs: RunNumbers | None = None, *, where: str | None = None, **options: Any
    ) -> Json:
        """Makes failed runs pending, for the next `run`: all, or those chosen as for `discard`.

        >>> status = study.tell({"rate": 1.5, "rule": "fifo", "wait": None}, quiet=True)
        >>> status["runs"]["failed"], study.retry(quiet=True)["runs"]["failed"]
        (1, 0)
        """
        return self._call_for_json("retry", _extract_run_numbers(runs), where=where, **options)

    def report(
        self,
        output: PathLike | None = None,
        *,
        outputs: Sequence[str] = (),
        details: bool = False,
        force: bool = False,
        **options: Any,
    ) -> Path:
        """Writes the findings as one HTML page, by default beside the study, and returns its path.

        A notebook shows the same page for a study that ends a cell.

        Args:
            details: Includes failed runs' tracebacks and command lines, which may be confidential.
            force: Replaces `output` even if sonde did not write it.

        >>> study.report("queue.html", quiet=True).name
        'queue.html'
        """
        file = self.path.with_suffix(".html") if output is None else Path(output).absolute()
        self._call("report", output=file, outputs=outputs, details=details, force=force, **options)
        return file

    def codegen(
        self,
        output: PathLike | None = None,
        *,
        language: Literal["python", "c"] | None = None,
        outputs: Sequence[str] = (),
        force: bool = False,
        **options: Any,
    ) -> Path:
        """Writes the model as one source file that runs without sonde, and returns its path.

        Args:
            output: By default `NAME_model.py` or `NAME_model.c`, beside the study.
            language: By default "c" if `output` ends in `.c` or `.h`, and otherwise "python".
            outputs: Exports only these outputs.
            force: Replaces `output` even if sonde did not write it.

        Raises:
            Error: If the file's predictions would differ from `predict` by more than a
                tenth of the standard error. Nothing is written then.

        >>> import runpy
        >>> model = runpy.run_path(str(study.codegen("model.py", quiet=True)))
        >>> list(model["predict"](rate=1.5, rule="fifo"))
        ['wait_mean', 'wait_se', 'wait_noise_sd']
        """
        file = None if output is None else Path(output).absolute()
        options.update(output=file, language=language, outputs=outputs, force=force)
        return Path(self._call_for_json("codegen", **options)["file"])

    def text(self, name: str, /, **options: Any) -> str:
        """The human-readable output of the command `name`, instead of its dict.

        >>> "fifo" in study.text("optimum", minimize="wait")
        True
        """
        if name not in ("calibrate", "check", "optimum", "sensitivity", "status", "validate"):
            raise InputError(f"'{name}' has no text output; call its own method")
        if "test" in options:
            options["test"] = _to_table_or_path(options["test"])
        result = self._call(name, text=True, **options)
        return result if isinstance(result, str) else str(result.to_string())


def _extract_run_numbers(runs: Any) -> Any:
    return to_table(runs).columns.get("run", runs) if hasattr(runs, "columns") else runs


def _to_table_or_path(data: TableLike, names: Sequence[str] | None = None) -> Any:
    return data if data is None or is_path(data) else to_table(data, lambda: names)


def open(path: PathLike, /, *, db: PathLike | None = None, **keys: Any) -> Study:
    """Opens a study file or a database, even one that is being run.

    Args:
        db: A study file's database, if that is not beside it.
        **keys: Override the study's keys in every call, as by `--set`.

    >>> late = sonde.open("queue.db", model={"kernel": "matern32"})
    >>> len(late.predict(grid=5))
    10
    """
    study = Study(path)
    study._database = None if db is None else Path(db).absolute()
    study._overrides = format_overrides(keys)
    if keys:
        study._get_factor_types()
    return study


def _remove_directory(directory: str, owner_pid: int) -> None:
    if os.getpid() == owner_pid:
        shutil.rmtree(directory, ignore_errors=True)


def fit(
    data: TableLike,
    outputs: str | Sequence[str] | Mapping[str, Any],
    *,
    db: PathLike | None = None,
    factors: Sequence[str] | Mapping[str, Any] | None = None,
    qualitative: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    **options: Any,
) -> Study:
    """Makes a study from a table of runs, and says what it inferred.

    Args:
        data: A data frame, a dict of columns, a list of dicts, an array or a file.
        outputs: The columns to model; or a dict from each to its keys.
        db: The database to create. Without one, the study lasts as long as the object.
        factors: The columns that are factors, by default inferred; or a dict, as for `Study`.
        qualitative: Factors whose numbers are only labels. Categorical columns are detected.
        columns: The names for an array that has none.
        **options: Those of `sonde fit`, and keys of the study file such as `model` and `goal`.

    >>> table = {"x": [0, 1, 2, 3, 4, 5], "y": [0.1, 0.9, 2.1, 2.9, 4.1, 4.9]}
    >>> line = sonde.fit(table, outputs=["y"], factors=["x"], quiet=True)
    >>> line.predict({"x": 2.5})["y_mean"].round(1).item()
    2.5
    """
    study_keys = {*json.loads(command("schema", text=True))["properties"], "parameters"}
    keys = {key: options.pop(key) for key in study_keys - {"fidelities"} if key in options}
    names = {}
    for key, spec in (("outputs", outputs), ("factors", factors or ())):
        names[key] = format_arguments(list(spec) if isinstance(spec, Mapping) else spec)
        if isinstance(spec, Mapping):
            keys[key] = {name: value for name, value in spec.items() if value} or None
    keys = {key: keys[key] for key in sorted(keys) if keys[key] is not None}

    data = _to_table_or_path(data, columns)
    qualitative, qualitative_columns = format_arguments(qualitative), []
    if isinstance(data, Table):
        keys.setdefault("name", Path(db or "study").stem)
        qualitative_columns = [name for name in data.columns if name not in names["outputs"]]
    options.update(names, qualitative=qualitative)
    options["set"] = format_overrides(keys) + format_overrides(options.get("set"))

    directory = tempfile.mkdtemp(prefix="sonde-") if db is None else None
    database = Path(directory, "study.db") if directory else Path(db or "").absolute()
    try:
        execute_request(
            Request(
                "fit", [data], {**options, "db": database}, qualitative_columns=qualitative_columns
            )
        )
        study = Study(database)
    except BaseException:
        if directory:
            _remove_directory(directory, os.getpid())
        raise
    if directory:
        weakref.finalize(study, _remove_directory, directory, os.getpid())
    return study
