"""All the Python that the manual shows, and the package as it is installed."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import nbclient
import nbformat
import pytest
from support import PROGRAM, REPOSITORY

import sonde


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_code_of_a_page_runs(page: str) -> None:
    blocks = re.findall(r"^```python\n(.*?)^```", (REPOSITORY / page).read_text(), re.M | re.S)
    names: dict[str, Any] = {"__name__": "__main__"}
    exec("\n".join(blocks), names)
    counts = names["study"].status()["runs"]
    assert counts["ok"] >= 100 and counts["failed"] == 0


def test_docstring_examples_pass() -> None:
    methods = [method for name, method in vars(sonde.Study).items() if not name.startswith("_")]
    names = {"sonde": sonde, "__name__": "__main__"}
    runner = doctest.DocTestRunner()
    for owner in [
        sonde,
        sonde.Study,
        *methods,
        sonde.open,
        sonde.fit,
        sonde.command,
        sonde.Regressor,
    ]:
        test = doctest.DocTestParser().get_doctest(owner.__doc__ or "", names, str(owner), None, 0)
        assert test.examples and runner.run(test, clear_globs=False).failed == 0
        names = test.globs


def test_the_notebook_runs_from_top_to_bottom() -> None:
    notebook = nbformat.read(REPOSITORY / "examples/simpy-notebook/repairs.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=600).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert "100%" in "".join(output.get("text", "") for output in outputs)
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert outputs[-1]["data"]["text/html"].startswith("<iframe")


def test_installed_wheel_is_self_contained() -> None:
    install = ["cmake", "--install", PROGRAM.parent, "--component", "python", "--prefix", "site"]
    subprocess.run(list(map(str, install)), check=True, stdout=subprocess.DEVNULL)

    def run_python(*arguments: str) -> "subprocess.CompletedProcess[str]":
        environment = {**os.environ, "PYTHONPATH": "site"}
        return subprocess.run(
            [sys.executable, *arguments],
            env=environment,
            capture_output=True,
            text=True,
            check=False,
        )

    code = "import sonde; sonde.command('init', from_='mm1'); sonde.open('study.yaml').check()"
    for arguments in (["-c", code], ["-m", "sonde", "run", "study.yaml", "--budget", "20"]):
        assert (process := run_python(*arguments)).returncode == 0, process.stderr
    # Without its own plugin it must fail, or it was using the build directory's.
    next(Path("site").rglob("mm1.so")).unlink()
    assert "mm1" in run_python("-m", "sonde", "check", "study.yaml").stderr
