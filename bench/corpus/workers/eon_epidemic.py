"""An SIR epidemic on a random network in EoN, which either dies out early or becomes an outbreak."""

import EoN
import networkx
import numpy
from worker_loop import serve

POPULATION_SIZE = 1000
INITIAL_CASE_COUNT = 3
OUTBREAK_FRACTION = 0.2
CONTACTS = networkx.gnm_random_graph(POPULATION_SIZE, 4000, seed=1)


def simulate(seed: int, tau: float, vacc: float) -> dict[str, float]:
    generator = numpy.random.default_rng(seed)
    people = generator.permutation(POPULATION_SIZE).tolist()
    _, susceptible, infected, _ = EoN.fast_SIR(
        CONTACTS,
        tau,
        1.0,
        initial_infecteds=people[-INITIAL_CASE_COUNT:],
        initial_recovereds=people[: round(vacc * POPULATION_SIZE)],
        rng=generator,
    )
    final = float(susceptible[0] - susceptible[-1] + INITIAL_CASE_COUNT) / POPULATION_SIZE
    return {"final": final, "big": int(final > OUTBREAK_FRACTION), "peak": int(infected.max())}


serve(simulate)
