"""The corpus's simulators, from catalogue.yaml and their study files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

CORPUS = Path(__file__).resolve().parent.parent
GROUPS = ({"tuning", "held-out"}, {"ours", "others"})
DEFAULT_SEEDS = 10

Setting = dict[str, float | str]


@dataclass(frozen=True)
class Simulator:
    name: str
    set_name: str
    seed_count: int
    truth_points: int
    truth_runs: int
    known_best: Setting | None
    study: dict[str, Any]

    @property
    def origin(self) -> str:
        return "ours" if "plugin" in self.study["simulator"] else "others"

    @property
    def factors(self) -> dict[str, dict[str, Any]]:
        return dict(self.study["factors"])

    @property
    def outputs(self) -> list[str]:
        return list(self.study["outputs"])

    @property
    def budget(self) -> int:
        return int(self.study["budget"]["runs"])

    @property
    def goal(self) -> tuple[str, int] | None:
        """The output to optimise, and the sign that makes lower better."""
        for key, sign in (("minimize", 1), ("maximize", -1)):
            if key in self.study.get("goal", {}):
                return self.study["goal"][key], sign
        return None

    @property
    def truth_file(self) -> Path:
        return CORPUS / "truths" / f"{self.name}.csv"

    @property
    def best_file(self) -> Path:
        return CORPUS / "truths" / f"{self.name}.best.csv"


def load_simulators() -> list[Simulator]:
    return [
        Simulator(
            name=name,
            set_name=entry["set"],
            seed_count=entry.get("seeds", DEFAULT_SEEDS),
            truth_points=entry["points"],
            truth_runs=entry["runs"],
            known_best=entry.get("best"),
            study=yaml.safe_load((CORPUS / "studies" / f"{name}.yaml").read_text()),
        )
        for name, entry in yaml.safe_load((CORPUS / "catalogue.yaml").read_text()).items()
    ]


def select_simulators(tokens: list[str]) -> list[Simulator]:
    """The simulators named, and those that match the groups named: `tuning ours` is both."""
    all_simulators = load_simulators()
    known_names = {simulator.name for simulator in all_simulators}.union(*GROUPS, {"all"})
    if unknown := set(tokens) - known_names:
        raise SystemExit(
            f"Unknown: {', '.join(unknown)}. Choose from {', '.join(sorted(known_names))}."
        )
    filters = [group.intersection(tokens) for group in GROUPS if group.intersection(tokens)]
    return [
        simulator
        for simulator in all_simulators
        if simulator.name in tokens
        or (
            (filters or "all" in tokens)
            and all(
                {simulator.set_name, simulator.origin} & group_filter for group_filter in filters
            )
        )
    ]
