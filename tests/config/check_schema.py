"""Validates the bundled study files against the JSON Schema, with an independent validator."""

import json
import re
import sys
from pathlib import Path

import jsonschema  # type: ignore[import-untyped, unused-ignore]
import yaml  # type: ignore[import-untyped, unused-ignore]

ROOT = Path(__file__).resolve().parents[2]
MISTAKES = [
    "{factors: {x: {range: [0, 1]}}}",
    "{factors: {x: {range: [0, 1], levels: [a]}}, outputs: [y]}",
    "{factors: {x: {range: [0]}}, outputs: [y]}",
    "{factors: {x: {range: [0, 1]}}, outputs: [y], budget: {time: 3w}}",
    "{factors: {x: {range: [0, 1]}}, outputs: [y], simulator: {comand: a}}",
]


def main() -> int:
    # Editors read YAML 1.2, in which 1e-9 is a number.
    yaml.SafeLoader.add_implicit_resolver(
        "tag:yaml.org,2002:float", re.compile(r"^[-+]?[0-9.]+[eE][-+]?[0-9]+$"), None
    )
    schema = json.loads((ROOT / "schema/study.schema.json").read_text(encoding="utf-8"))
    jsonschema.Draft201909Validator.check_schema(schema)
    validator = jsonschema.Draft201909Validator(schema)
    studies = [
        ROOT / "tests/config/every_key.yaml",
        *ROOT.glob("configs/*.yaml"),
        *ROOT.glob("examples/*/*.yaml"),
    ]
    faults = [
        f"{study}: {error.json_path}: {error.message}"
        for study in studies
        for error in validator.iter_errors(yaml.safe_load(study.read_bytes()))
    ]
    faults += [f"accepted: {text}" for text in MISTAKES if validator.is_valid(yaml.safe_load(text))]
    print("\n".join(faults))
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
