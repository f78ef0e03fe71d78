"""scipy.stats distributions and data frames as uncertain factors."""

import pandas
import pytest

import sonde

stats = pytest.importorskip("scipy.stats")


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm(5, 2),
        stats.lognorm(0.4, scale=3),
        stats.lognorm(0.4, loc=10),
        stats.expon(scale=2),
        stats.weibull_min(1.5, scale=4),
        stats.gumbel_r(1, 2),
        stats.uniform(2, 3),
        stats.triang(0.2, 1, 5),
        stats.beta(2, 5, 10, 4),
        stats.t(5, 1, 2),
        stats.truncnorm(-1, 2),
        stats.poisson(4),
    ],
    ids=lambda distribution: distribution.dist.name,
)
def test_a_frozen_distribution_keeps_its_quantiles(tmp_path, distribution):
    study = sonde.Study(tmp_path / "s.db", factors={"x": distribution}, outputs=["y"])
    summary = study.check()["distributions"]["x"]
    assert summary["mean"] == pytest.approx(distribution.mean(), rel=1e-4)
    for level, value in summary["quantiles"].items():
        assert value == pytest.approx(distribution.ppf(float(level)), rel=1e-4)


def test_a_distribution_needs_valid_parameters(tmp_path):
    for distribution in (stats.norm, stats.norm(0, -1)):
        with pytest.raises(sonde.InputError, match=r"factors\.x"):
            sonde.Study(tmp_path / "s.db", factors={"x": distribution}, outputs=["y"]).check()


def test_predictions_average_over_the_rows_of_a_data_frame(tmp_path):
    frame = pandas.DataFrame({"a": range(20), "b": range(19, -1, -1)})
    factors = {"x": (0, 1), "a": {"samples": frame}, "b": {"samples": frame}}
    study = sonde.Study(tmp_path / "s.db", factors=factors, outputs=["y"], budget=30)
    study.run(lambda x, a, b: x + a + b, progress=False)
    row = study.predict({"x": [0.5]}).iloc[0]
    assert row["y_mean"] == pytest.approx(19.5, abs=0.01)
    assert row["y_noise_sd"] < 0.05


def test_a_distribution_replaces_a_range_in_one_call():
    study = sonde.fit({"x": range(11), "y": [2.0 * x for x in range(11)]}, "y", quiet=True)
    table = study.predict(grid=2, set={"factors": {"x": stats.uniform(2, 2)}})
    assert table["y_mean"].tolist() == pytest.approx([6], abs=0.01)
