"""An SIR epidemic among 1,000 people with eight contacts each, started by three cases."""

import json
import sys

import EoN
import networkx
import numpy

POPULATION_SIZE = 1000
CONTACTS = networkx.gnm_random_graph(POPULATION_SIZE, 4 * POPULATION_SIZE, seed=1)


def simulate(transmission: float, vaccinated: float, seed: int) -> dict[str, int]:
    generator = numpy.random.default_rng(seed)
    people = generator.permutation(POPULATION_SIZE).tolist()
    _, susceptible, infected, _ = EoN.fast_SIR(
        CONTACTS,
        transmission,
        1.0,
        initial_infecteds=people[-3:],
        initial_recovereds=people[: round(vaccinated * POPULATION_SIZE)],
        rng=generator,
    )
    return {"infected": int(susceptible[0] - susceptible[-1]) + 3, "peak": int(infected.max())}


for line in sys.stdin:
    request = json.loads(line)
    print(json.dumps(simulate(**request["inputs"], seed=request["seed"])), flush=True)
