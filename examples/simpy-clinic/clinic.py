"""A day at a walk-in clinic, in SimPy, as a sonde worker: a JSON line in, a JSON line out."""

import json
import os
import random
import statistics
import sys
from collections.abc import Iterator
from typing import Any

SYSTEM_PYTHON = "/usr/bin/python3"

try:
    import simpy  # type: ignore[import-not-found, import-untyped, unused-ignore]
except ImportError:
    # A pyenv or conda Python does not see the SimPy that apt installs.
    if sys.executable == SYSTEM_PYTHON or not os.path.exists(SYSTEM_PYTHON):
        sys.exit("SimPy is missing: pip install simpy, or apt-get install python3-simpy3")
    os.execv(SYSTEM_PYTHON, [SYSTEM_PYTHON, *sys.argv])

URGENT_FRACTION = 0.2


def simulate(inputs: dict[str, Any], seed: int) -> dict[str, float]:
    """Returns the mean waits, in minutes, of all patients and of the urgent ones."""
    rng = random.Random(seed)
    env = simpy.Environment()
    doctors = simpy.PriorityResource(env, capacity=inputs["doctors"])
    waits: list[tuple[bool, float]] = []

    def treat_patient(urgent: bool, minutes: float) -> Iterator[Any]:
        arrival_time = env.now
        priorities = {"first_come": 0, "triage": 0 if urgent else 1, "shortest_first": minutes}
        with doctors.request(priority=priorities[inputs["rule"]]) as doctor_request:
            yield doctor_request
            waits.append((urgent, env.now - arrival_time))
            yield env.timeout(minutes)

    def generate_arrivals() -> Iterator[Any]:
        while env.now < 60 * inputs["hours"]:
            urgent = rng.random() < URGENT_FRACTION
            env.process(treat_patient(urgent, rng.gammavariate(2, 12 if urgent else 5)))
            yield env.timeout(rng.expovariate(inputs["arrivals_per_hour"] / 60))

    env.process(generate_arrivals())
    env.run()
    return {
        "wait": statistics.fmean(wait for _, wait in waits),
        "urgent_wait": statistics.fmean([wait for urgent, wait in waits if urgent] or [0]),
    }


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps(simulate(request["inputs"], request["seed"])), flush=True)
