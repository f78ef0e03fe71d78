"""The loop of a resident worker: a JSON line in, a JSON line out."""

import json
import sys
from collections.abc import Callable


def serve(simulate: Callable[..., dict[str, float]]) -> None:
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps(simulate(request["seed"], **request["inputs"])), flush=True)
