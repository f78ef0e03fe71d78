"""A help desk in Ciw, whose callers hang up when they have waited too long."""

import ciw
from worker_loop import serve

MINUTES = 90
MEAN_CALL = 4
DISCIPLINES = {"fifo": ciw.disciplines.FIFO, "lifo": ciw.disciplines.LIFO}


def simulate(seed: int, calls: float, agents: int, patience: float, order: str) -> dict[str, float]:
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(calls)],
        service_distributions=[ciw.dists.Exponential(1 / MEAN_CALL)],
        reneging_time_distributions=[ciw.dists.Uniform(patience / 2, 3 * patience / 2)],
        service_disciplines=[DISCIPLINES[order]],
        number_of_servers=[agents],
    )
    desk = ciw.Simulation(network)
    desk.simulate_until_max_time(MINUTES)
    record_types = [record.record_type for record in desk.get_all_records()]
    return {"answered": record_types.count("service") / len(record_types)}


serve(simulate)
