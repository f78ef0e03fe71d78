"""The metamodel as a scikit-learn estimator."""

from __future__ import annotations

import os
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy
import pandas

from . import _core
from ._call import Request, execute_request
from ._errors import InputError
from ._frames import Table, to_table
from ._study import _remove_directory, fit

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "sonde.Regressor needs scikit-learn 1.6 or later: pip install scikit-learn"
    ) from error


class _Fitted:
    """A picklable study database, in a temporary directory while it is in use."""

    def __init__(self, database: bytes) -> None:
        self._database = database
        self._cache = _core.StudyCache()
        self._path: Path | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Fitted, (self._database,)

    def _get_path(self) -> Path:
        if self._path is None or not self._path.exists():
            path = Path(tempfile.mkdtemp(prefix="sonde-"), "study.db")
            weakref.finalize(self, _remove_directory, str(path.parent), os.getpid())
            path.write_bytes(self._database)
            self._path = path
        return self._path

    def predict_means(self, points: numpy.ndarray) -> numpy.ndarray:
        """Computes no standard errors, and formats no table. The factors must be numeric."""
        data = numpy.ascontiguousarray(points).data
        request = Request("means", [self._get_path(), data], {}, emits_warnings=False)
        request.cache = self._cache
        return numpy.array(execute_request(request))

    def predict(self, points: Table) -> pandas.DataFrame:
        # Every fold of a cross-validation has points outside the ranges.
        request = Request("predict", [self._get_path()], {"at": points}, emits_warnings=False)
        request.cache, request.qualitative_columns = self._cache, list(points.columns)
        frame: pandas.DataFrame = execute_request(request)
        return frame


def _has_levels(values: Sequence[Any]) -> bool:
    return any(isinstance(value, str) for value in values)


class Regressor(RegressorMixin, BaseEstimator):  # type: ignore[misc, unused-ignore]
    """Stochastic kriging, as `sonde fit` does it. Equal rows of X are replications.

    Parameters
    ----------
    model : dict, optional
        The study file's `model`, such as `{"kernel": "matern52"}`. The factors are called x0, x1
        and so on.
    output : dict, optional
        Keys for each output, such as `{"range": [0, float("inf")]}` or `{"type": "count"}`.
    qualitative : list of str or int, optional
        Columns whose numbers are only labels. A data frame's text and categorical columns are
        detected.

    Examples
    --------
    >>> X, y = [[0], [1], [2], [3], [4], [5]], [0.1, 0.9, 2.1, 2.9, 4.1, 4.9]
    >>> mean, std = sonde.Regressor().fit(X, y).predict([[2.5]], return_std=True)
    >>> bool(abs(mean[0] - 2.5) < 2 * std[0] < 1)
    True
    """

    __module__ = "sonde"

    def __init__(
        self,
        *,
        model: Mapping[str, Any] | None = None,
        output: Mapping[str, Any] | None = None,
        qualitative: Sequence[str | int] | None = None,
    ) -> None:
        self.model = model
        self.output = output
        self.qualitative = qualitative

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    def _validate_points(self, X: Any, reset: bool) -> Table:
        input_table = to_table(X) if hasattr(X, "columns") else Table({})
        # Drop the leading columns that came from a pandas index.
        columns = list(input_table.columns.items())[-len(getattr(X, "columns", ())) :]
        qualitative_columns = [
            j
            for j, (name, values) in enumerate(columns)
            if name in input_table.categorical or _has_levels(values)
        ]
        if qualitative_columns:
            validate_data(self, X, reset=reset, skip_check_array=True)
            values = [values for _, values in columns]
        else:
            values = validate_data(self, X, reset=reset, dtype=numpy.float64).T.tolist()
        return Table(
            {f"x{j}": column for j, column in enumerate(values)},
            {f"x{j}": input_table.categorical.get(columns[j][0], []) for j in qualitative_columns},
        )

    def _get_qualitative_names(self) -> list[str]:
        names = list(getattr(self, "feature_names_in_", ()))
        labels = []
        for column in () if self.qualitative is None else self.qualitative:
            index = names.index(column) if column in names else column
            if index not in range(self.n_features_in_):
                raise InputError(f"qualitative: X has no column {column!r}")
            labels.append(f"x{index}")
        return labels

    def fit(self, X: Any, y: Any) -> Regressor:
        """Fits each column of y, and returns the estimator."""
        self.__dict__.pop("_fitted", None)
        if y is None:
            raise InputError("Regressor requires y to be passed, but the target y is None")
        table = self._validate_points(X, reset=True)
        qualitative = [*self._get_qualitative_names(), *table.categorical]
        # An estimator must predict at any X, so no log scale or restriction is inferred.
        factors = {
            name: None if name in qualitative else {"scale": "linear"} for name in table.columns
        }
        y = check_array(y, ensure_2d=False, dtype=numpy.float64, input_name="y", estimator=self)
        if len(y) != len(table.columns["x0"]):
            raise InputError(f"X has {len(table.columns['x0'])} rows, but y has {len(y)}")
        targets = {f"y{k}": column for k, column in enumerate(y.reshape(len(y), -1).T.tolist())}
        table.columns.update(targets)
        study = fit(
            table,
            dict.fromkeys(targets, self.output),
            factors=factors,
            qualitative=self._get_qualitative_names(),
            restrictions=[],
            model=self.model or None,
            quiet=True,
        )
        self._outputs = list(targets)
        self._flat = y.ndim == 1
        self._is_numeric = not qualitative
        self._fitted = _Fitted(study.path.read_bytes())
        return self

    def _predict_columns(self, X: Any, *kinds: str) -> tuple[Any, ...]:
        check_is_fitted(self)
        frame = self._fitted.predict(self._validate_points(X, reset=False))
        arrays = (
            numpy.column_stack([frame[f"{output}_{kind}"] for output in self._outputs])
            for kind in kinds
        )
        return tuple(array[:, 0] if self._flat else array for array in arrays)

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """The mean output at each row of X.

        With `return_std`, also the standard error of that mean. It leaves out the noise of a
        single run, and shrinks as runs are added.
        """
        check_is_fitted(self)
        if self._is_numeric and not return_std:
            points = validate_data(self, X, reset=False, dtype=numpy.float64)
            means = self._fitted.predict_means(points)
            return means[:, 0] if self._flat else means
        mean, std = self._predict_columns(X, "mean", "se")
        return (mean, std) if return_std else mean

    def predict_interval(self, X: Any) -> tuple[Any, Any]:
        """The bounds of a 95% interval for the mean, which need not be symmetric about it."""
        lower, upper = self._predict_columns(X, "lower", "upper")
        return lower, upper
