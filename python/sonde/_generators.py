"""Seeds the random number generators that outlive a run, so that runs are independent.

Without this, every copy of a generator in a worker would repeat the same stream.
"""

import dataclasses
import hashlib
import pickle
import random
import struct
import sys
import threading
from collections.abc import Callable, Mapping
from typing import Any

from ._attempts import Reply

#: Generators by the name that messages use.
Generators = Mapping[str, Any]

#: The import path of each library's hidden global generator.
GLOBAL_GENERATOR_PATHS = {"random": "random:_inst", "numpy.random": "numpy.random.mtrand:_rand"}


def get_global_generators() -> dict[str, Any]:
    generators = {"random": vars(random)["_inst"]}
    if "numpy" in sys.modules:
        generators["numpy.random"] = sys.modules["numpy"].random.mtrand._rand
    return generators


def is_generator(value: object) -> bool:
    if issubclass(type(value), random.Random):
        return not isinstance(value, random.SystemRandom)
    module = sys.modules.get("numpy.random")
    return module is not None and issubclass(
        type(value),
        (module.Generator, module.RandomState, module.BitGenerator, module.SeedSequence),
    )


def get_state(generator: Any) -> Any:
    if isinstance(generator, random.Random):
        return generator.getstate()
    if hasattr(generator, "get_state"):  # RandomState
        return generator.get_state(legacy=False)
    if hasattr(generator, "n_children_spawned"):  # SeedSequence
        return generator.state
    return getattr(generator, "bit_generator", generator).__getstate__()


def set_state(generator: Any, state: Any) -> None:
    if isinstance(generator, random.Random):
        generator.setstate(state)
    elif hasattr(generator, "set_state"):
        generator.set_state(state)
    elif hasattr(generator, "n_children_spawned"):
        generator.__init__(**state)
    else:
        getattr(generator, "bit_generator", generator).__setstate__(state)


def _seed_generator(generator: Any, name: str, seed: int) -> None:
    """Gives each (name, seed) its own stream, distinct from those that the user seeds directly."""
    digest = hashlib.blake2b(f"{name} {seed}".encode(), digest_size=16).digest()
    entropy = int.from_bytes(digest, "little")
    if isinstance(generator, random.Random):
        generator.seed(entropy)
    elif hasattr(generator, "set_state"):
        bit_generator_type = type(generator._bit_generator)
        if bit_generator_type.__name__ == "MT19937":  # Ten times faster than constructing one.
            generator.seed(struct.unpack("<4I", digest))
        else:
            generator.set_state(bit_generator_type(entropy).state)
    elif hasattr(generator, "n_children_spawned"):
        # Only `spawn` has state. The entropy stays, since it may define a fixed scenario.
        set_state(generator, {**generator.state, "n_children_spawned": entropy % 2**31})
    else:
        # Also replaces the seed sequence that `spawn` uses.
        getattr(generator, "bit_generator", generator).__init__(entropy)


def seed_generators(generators: Generators, seed: int) -> list[str]:
    """Returns the names of those that do not accept an integer seed."""
    unseeded_names = []
    for name, generator in generators.items():
        try:
            _seed_generator(generator, name, seed)
        except Exception:
            unseeded_names.append(name)
    return unseeded_names


def _serialize_state(generator: Any) -> bytes:
    return pickle.dumps(get_state(generator))


@dataclasses.dataclass(eq=False)
class _ActiveRun:
    generator_ids: set[int]
    #: Those that a concurrent run could also reach.
    shared_ids: set[int] = dataclasses.field(default_factory=set)


class GeneratorGuard:
    """Keeps concurrent threads from seeding or drawing from the same generator.

    Runs overlap freely until a shared generator's state changes. The runs that overlapped are then
    repeated, and from then on only one run at a time may hold that generator.
    """

    def __init__(self) -> None:
        self._condition = threading.Condition()
        self._active_runs: list[_ActiveRun] = []
        self.exclusive_ids: set[int] = set()

    def _acquire(self, generators: Generators) -> tuple[_ActiveRun, set[int]]:
        """Also returns the ids of the generators that it had to wait for."""
        active_run, awaited_ids = _ActiveRun(set(map(id, generators.values()))), set()
        while True:
            for other in self._active_runs:
                active_run.shared_ids |= other.generator_ids & active_run.generator_ids
            if not (blocking_ids := active_run.shared_ids & self.exclusive_ids):
                break
            awaited_ids |= blocking_ids
            active_run.shared_ids.clear()
            self._condition.wait()
        for other in self._active_runs:
            other.shared_ids |= other.generator_ids & active_run.generator_ids
        self._active_runs.append(active_run)
        return active_run, awaited_ids

    def execute(
        self, generators: Generators, seed: int, is_copy: bool, attempt: Callable[[], Reply]
    ) -> Reply:
        """Seeds `generators` and calls `attempt`. `is_copy` says that they were unpickled."""
        with self._condition:
            active_run, awaited_ids = self._acquire(generators)
            unshared = {
                name: generator
                for name, generator in generators.items()
                if id(generator) not in active_run.shared_ids
            }
            unseeded_names = seed_generators(unshared, seed) if unshared else []
            states = {name: _serialize_state(generator) for name, generator in generators.items()}

        def was_used(name: str) -> bool:
            # Dask's own threads draw from the global `random`, so its state is no evidence there.
            if is_copy and name == "random":
                return False
            return _serialize_state(generators[name]) != states[name]

        try:
            reply = attempt()
        finally:
            with self._condition:
                self._active_runs.remove(active_run)
                raced_ids = {
                    id(generator)
                    for name, generator in generators.items()
                    if id(generator) in active_run.shared_ids and was_used(name)
                }
                self.exclusive_ids |= raced_ids
                self._condition.notify_all()
        if raced_ids:
            return self.execute(generators, seed, is_copy, attempt)
        if is_copy and (names := list(filter(was_used, unseeded_names))):
            message = (
                f"the generator `{names[0]}` does not accept an integer seed, so its copies in "
                "workers would repeat the same numbers. Create it inside the function, from `seed`."
            )
            return Reply(reply.run, "refused", detail=message)
        if names := [
            name for name, generator in generators.items() if id(generator) in awaited_ids
        ]:
            return reply._replace(
                warning=f"Threads share the generator `{names[0]}`, so each process executes one "
                "run at a time. For concurrent runs, create a generator from `seed` inside the "
                "function, or give `jobs` without an executor."
            )
        return reply
