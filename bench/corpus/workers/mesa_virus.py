"""Mesa's example of a virus on a network of computers."""

import random

from mesa.examples.basic.virus_on_network.model import VirusOnNetwork, number_infected
from worker_loop import serve

NODE_COUNT = 40
STEP_COUNT = 25


def simulate(seed: int, spread: float, resistance: float, degree: float) -> dict[str, float]:
    # The example draws its network from Python's own generator.
    random.seed(seed)
    model = VirusOnNetwork(
        num_nodes=NODE_COUNT,
        avg_node_degree=degree,
        virus_spread_chance=spread,
        virus_check_frequency=0.5,
        recovery_chance=0.5,
        gain_resistance_chance=resistance,
        seed=seed,
    )
    for _ in range(STEP_COUNT):
        model.step()
    return {"infected": number_infected(model)}


serve(simulate)
