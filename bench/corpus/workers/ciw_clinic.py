"""A walk-in clinic in Ciw: triage, then doctors who send some patients back to triage."""

import ciw
from worker_loop import serve

OPEN_HOURS = 8
END_TIME = 1000


def simulate(
    seed: int, arrivals: float, doctors: int, consultation: float, returning: float
) -> dict[str, float]:
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[
            ciw.dists.PoissonIntervals([arrivals], [OPEN_HOURS], OPEN_HOURS),
            None,
        ],
        service_distributions=[
            ciw.dists.Exponential(20),
            ciw.dists.Gamma(2, consultation / 60 / 2),
        ],
        routing=[[0.0, 1.0], [float(returning), 0.0]],
        number_of_servers=[1, doctors],
    )
    clinic = ciw.Simulation(network)
    clinic.simulate_until_max_time(END_TIME)
    waits = [record.waiting_time for record in clinic.get_all_records()]
    return {"longest_wait": 60 * max(waits, default=0)}


serve(simulate)
