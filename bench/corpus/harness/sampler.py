"""Runs a simulator directly, without sonde."""

import json
import subprocess
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from .catalogue import Setting, Simulator
from .tools import Toolchain

Runs = dict[str, Sequence[float]]
# Takes a setting, the first of consecutive seeds, and the number of runs.
Sampler = Callable[[Setting, int, int], Runs]


@contextmanager
def open_sampler(simulator: Simulator, tools: Toolchain) -> Iterator[Sampler]:
    section = tools.get_simulator_section(simulator)
    outputs = simulator.outputs

    def sample_plugin(setting: Setting, first_seed: int, runs: int) -> Runs:
        command = [tools.plugins / "corpus_replicate", section["plugin"], first_seed, runs]
        command += [f"{name}={value}" for name, value in setting.items()] + outputs
        values = array("d", subprocess.check_output([str(token) for token in command]))
        return {name: values[i :: len(outputs)] for i, name in enumerate(outputs)}

    def query_worker(setting: Setting, seed: int) -> dict[str, float]:
        assert worker.stdin and worker.stdout
        print(json.dumps({"seed": seed, "inputs": setting}), file=worker.stdin, flush=True)
        return dict(json.loads(worker.stdout.readline()))

    def from_worker(setting: Setting, first_seed: int, runs: int) -> Runs:
        answers = [query_worker(setting, first_seed + run) for run in range(runs)]
        return {name: [answer[name] for answer in answers] for name in outputs}

    if "plugin" in section:
        yield sample_plugin
    else:
        pipe = subprocess.PIPE
        with subprocess.Popen(section["worker"], stdin=pipe, stdout=pipe, text=True) as worker:
            yield from_worker
