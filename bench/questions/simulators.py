"""The simulators of the benchmarks, as functions. As a script it serves one as a sonde worker.

Usage: simulators.py BUILD_DIRECTORY NAME
"""

import ctypes
import json
import math
import random
import sys
from collections.abc import Callable
from pathlib import Path

Values = dict[str, float]
Simulator = Callable[[Values, int], Values]

Text = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)
Number = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_char_p)
Flag = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_char_p)
Setter = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_double)


class PluginRun(ctypes.Structure):
    """`sonde_run` of plugins/sonde_plugin.h."""

    _fields_ = [
        ("size", ctypes.c_size_t),
        ("host", ctypes.c_void_p),
        ("seed", ctypes.c_int64),
        ("replication", ctypes.c_int64),
        ("text", Text),
        ("number", Number),
        ("wants_series", Flag),
        ("set", Setter),
        ("append", ctypes.c_void_p),
        ("fail", Flag),
    ]


class Plugin(ctypes.Structure):
    """`sonde_plugin`, whose inputs are rows of a name, a description and a default."""

    _fields_ = [
        ("abi", ctypes.c_uint32),
        ("size", ctypes.c_size_t),
        ("words", ctypes.c_char_p * 2),
        ("inputs", ctypes.POINTER(ctypes.c_char_p * 3)),
        ("outputs", ctypes.c_void_p),
        ("run", ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(PluginRun))),
    ]


def load_plugin(library: Path, **constants: float) -> Simulator:
    entry = ctypes.CDLL(str(library)).sonde_plugin_entry
    entry.restype = ctypes.POINTER(Plugin)
    plugin = entry().contents
    texts: dict[bytes, ctypes.Array[ctypes.c_char]] = {}
    row = 0
    while plugin.inputs[row][0]:
        texts[plugin.inputs[row][0]] = ctypes.create_string_buffer(plugin.inputs[row][2] or b"")
        row += 1
    outputs: Values = {}
    run = PluginRun(
        size=ctypes.sizeof(PluginRun),
        replication=1,
        text=Text(lambda _, name: ctypes.addressof(texts[name])),
        number=Number(lambda _, name: float(texts[name].value)),
        wants_series=Flag(lambda _, name: 0),
        set=Setter(lambda _, name, value: outputs.update({name.decode(): value})),
        fail=Flag(lambda _, message: 1),
    )

    def simulate(setting: Values, seed: int) -> Values:
        for name, value in (constants | setting).items():
            texts[name.encode()] = ctypes.create_string_buffer(repr(value).encode())
        run.seed = seed
        if plugin.run(run) != 0:
            raise RuntimeError(f"{library.name} failed at {setting}")
        return dict(outputs)

    return simulate


def simulate_epidemic(setting: Values, seed: int) -> Values:
    """An outbreak among 400 people, event by event. It may die out at once."""
    stream = random.Random(seed)
    people, infected, now = 400, 4, 0.0
    susceptible = people - infected
    peak, peak_day = infected, now
    while infected > 0:
        infections = setting["contact"] * infected * susceptible / people
        events = infections + setting["recovery"] * infected
        now += stream.expovariate(events)
        if stream.random() * events < infections:
            susceptible, infected = susceptible - 1, infected + 1
        else:
            infected -= 1
        if infected > peak:
            peak, peak_day = infected, now
    return {"peak": peak, "peak_day": peak_day}


def simulate_alarm(setting: Values, seed: int) -> Values:
    """Whether the greatest of 20 exponential loads passes a limit."""
    stream = random.Random(seed)
    return {"y": float(max(stream.expovariate(1) for _ in range(20)) > setting["x"])}


def branin(a: float, b: float) -> float:
    quadratic_term = (b - 5.1 * a * a / (4 * math.pi**2) + 5 * a / math.pi - 6) ** 2
    return quadratic_term + 10 * (1 - 1 / (8 * math.pi)) * math.cos(a) + 10


def branin_currin(setting: Values) -> Values:
    x, y = setting["x1"], setting["x2"]
    ratio = (2300 * x**3 + 1900 * x**2 + 2092 * x + 60) / (100 * x**3 + 500 * x**2 + 4 * x + 20)
    return {"f1": branin(15 * x - 5, 15 * y), "f2": -math.expm1(-0.5 / max(y, 1e-9)) * ratio}


def zdt1(setting: Values) -> Values:
    first, *rest = (setting[name] for name in sorted(setting))
    distance = 1 + 9 * sum(rest) / len(rest)
    return {"f1": first, "f2": distance * (1 - math.sqrt(first / distance))}


def dtlz2(setting: Values) -> Values:
    elevation, azimuth, *rest = (setting[name] for name in sorted(setting))
    radius = 1 + sum((value - 0.5) ** 2 for value in rest)
    elevation, azimuth = elevation * math.pi / 2, azimuth * math.pi / 2
    horizontal_radius = radius * math.cos(elevation)
    height = radius * math.sin(elevation)
    return {
        "f1": horizontal_radius * math.cos(azimuth),
        "f2": horizontal_radius * math.sin(azimuth),
        "f3": height,
    }


def add_noise(means: Callable[[Values], Values], *sds: float) -> Simulator:
    def simulate(setting: Values, seed: int) -> Values:
        stream = random.Random(seed)
        pairs = zip(means(setting).items(), sds, strict=True)
        return {name: stream.gauss(mean, sd) for (name, mean), sd in pairs}

    return simulate


def load_simulator(build: Path, name: str) -> Simulator:
    # The formulas' noise is 5% of each output's range over the region.
    python_simulators = {
        "epidemic": simulate_epidemic,
        "alarm": simulate_alarm,
        "branin-currin": add_noise(branin_currin, 15.4, 0.63),
        "zdt1": add_noise(zdt1, 0.05, 0.5),
        "dtlz2": add_noise(dtlz2, 0.075, 0.075, 0.075),
    }
    if name in python_simulators:
        return python_simulators[name]
    constants: dict[str, Values] = {"stockroom": {"lot": 16}, "inventory": {"order_up_to": 70}}
    return load_plugin(next(build.glob(f"**/{name}.so")), **constants.get(name, {}))


if __name__ == "__main__":
    simulator = load_simulator(Path(sys.argv[1]), sys.argv[2])
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps(simulator(request["inputs"], request["seed"])), flush=True)
