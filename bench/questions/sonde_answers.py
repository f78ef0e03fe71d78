"""sonde's answers, through its command line."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from problems import Problem


def run_sonde(
    build: Path, problem: Problem, goal: dict[str, Any], command: str, seed: int, one_shot: bool
) -> dict[str, Any]:
    """Runs a study. The one-shot design is a maximin hypercube with two runs at each point."""
    worker = [sys.executable, str(Path(__file__).with_name("simulators.py")), str(build)]
    study = {
        "seed": seed,
        "factors": {
            name: {"range": bounds, "type": "integer" if problem.is_integer(name) else "continuous"}
            for name, bounds in problem.ranges.items()
        },
        "outputs": problem.outputs,
        "simulator": {"worker": [*worker, problem.name]},
        "budget": {"runs": problem.runs},
        "goal": goal,
    }
    if one_shot:
        pilot = {"points": problem.runs // 2, "replications": 2}
        study["design"] = {"criterion": "none", "pilot": pilot}
    with tempfile.TemporaryDirectory() as directory:
        file = Path(directory, "study.yaml")
        file.write_text(json.dumps(study))
        for tokens in (["run", "--quiet"], [command, "--json"]):
            completed = subprocess.run(
                [build / "sonde", *tokens, file], capture_output=True, text=True
            )
            if completed.returncode != 0:
                raise RuntimeError(f"{problem.name}, seed {seed}: {completed.stderr}")
        return dict(json.loads(completed.stdout))
