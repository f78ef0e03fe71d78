"""The EoN example, against what theory says of an epidemic on a random network."""

import shutil
import sys

from support import REPOSITORY, read_cli_table, run_cli


def test_outbreaks_are_likely_only_above_the_epidemic_threshold() -> None:
    for name in ("study.yaml", "epidemic.py"):
        shutil.copy(REPOSITORY / "examples" / "eon-epidemic" / name, name)
    worker = f"simulator.worker=[{sys.executable}, epidemic.py]"
    run_cli("run", "study.yaml", "--quiet", "--budget", "100", "--set", worker)
    corners = read_cli_table("predict", "study.db", "--grid", "2")
    # The initial reproduction number.
    corners["r0"] = 8 * (1 - corners.vaccinated) / (1 + 1 / corners.transmission)
    below, above = corners[corners.r0 < 0.8], corners[corners.r0 > 2.5]
    assert (len(below), len(above)) == (3, 1)
    assert below.outbreak_mean.max() < 0.15 < 0.75 < above.outbreak_mean.min()
    assert 5 * below.peak_p95_mean.max() < above.peak_p95_mean.min()
