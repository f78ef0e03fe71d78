import pickle

import numpy
import pandas
import polars
import pytest
from sklearn.utils.estimator_checks import check_estimator

import sonde


def test_regressor_passes_estimator_checks() -> None:
    outcomes = check_estimator(sonde.Regressor())
    assert sum(outcome["status"] == "passed" for outcome in outcomes) > 40


def test_regressor_matches_fit_and_the_true_mean() -> None:
    random = numpy.random.default_rng(1)
    # `seed` is a reserved column name in a study.
    X = pandas.DataFrame({"seed": random.random(60), "rule": ["a", "b", "c"] * 20})
    exact = numpy.sin(4 * X["seed"]) + (X["rule"] == "b")
    y = exact + random.normal(0, 0.05, 60)
    regressor = sonde.Regressor().fit(X, y)
    mean, std = regressor.predict(X, return_std=True)
    assert mean == pytest.approx(exact, abs=0.1)

    renamed = X.rename(columns={"seed": "x"})
    table = sonde.fit(renamed.assign(y=y), "y").predict(renamed)
    actual = numpy.column_stack([mean, std, *regressor.predict_interval(X)])
    assert (actual == table[["y_mean", "y_se", "y_lower", "y_upper"]].to_numpy()).all()

    restored = pickle.loads(pickle.dumps(regressor))
    assert (restored.predict(polars.DataFrame(X.to_dict("list"))) == mean).all()


def test_means_alone_equal_those_that_come_with_standard_errors() -> None:
    random = numpy.random.default_rng(2)
    # A continuous, a constant and an integer column, and more than ten.
    X = numpy.column_stack([random.random(40), [3] * 40, random.integers(0, 5, (40, 9))])
    y = numpy.column_stack([X[:, 0] + X[:, 10], X[:, 2] ** 2]) + random.normal(0, 0.1, (40, 2))
    regressor = sonde.Regressor().fit(X, y)
    points = numpy.asfortranarray(X[::2] + random.normal(0, 1, X[::2].shape))
    expected = regressor.predict(points, return_std=True)[0]
    numpy.testing.assert_allclose(regressor.predict(points), expected, rtol=1e-7, atol=1e-7)


def test_regressor_options_reach_the_model() -> None:
    X = numpy.array([[x, label] for x in range(6) for label in (1, 2, 3)])
    y = X[:, 0] + 5.0 * (X[:, 1] == 2)
    model = {"kind": "ols", "basis": ["x0", "x1 == 2"]}
    line = sonde.Regressor(model=model, qualitative=[1], output={"range": [-1, 12]}).fit(X, y)
    assert line.predict([[2.5, 2], [100, 1]]) == pytest.approx([7.5, 12])
    with pytest.raises(ValueError, match="unknown level"):
        line.predict([[1, 4]])


def test_bootstrap_sample_is_not_mistaken_for_noise_free_data():
    generator = numpy.random.default_rng(0)
    X = generator.uniform(0, 10, (30, 1))
    y = X[:, 0] + generator.normal(0, 1, 30)
    rows = generator.integers(0, 30, 30)
    regressor = sonde.Regressor().fit(X[rows], y[rows])
    # The mean of 30 runs with a noise sd of 1 has a standard error of 0.18.
    assert regressor.predict(X[rows], return_std=True)[1].min() > 0.1
    points = numpy.linspace(0.5, 9.5, 50)
    lower, upper = regressor.predict_interval(points[:, None])
    assert numpy.mean((lower < points) & (points < upper)) >= 0.9
    distinct_rows = numpy.unique(rows)
    expected = sonde.Regressor().fit(X[distinct_rows], y[distinct_rows]).predict(points[:, None])
    numpy.testing.assert_allclose(regressor.predict(points[:, None]), expected, rtol=1e-6)
