"""Adaptive stochastic-kriging studies of slow, noisy simulators.

>>> import random
>>> def simulate(price, seed):
...     return price * (10 - price) + random.Random(seed).gauss(0, 1)
>>> study = sonde.Study("shop.db", factors={"price": (1, 9)}, outputs=["profit"])
>>> status = study.run(simulate, budget=60)
>>> round(study.optimum(maximize="profit")["factors"]["price"])
5

The engine, the database and the results are those of the program `sonde`.
"""

from typing import TYPE_CHECKING

from . import _core
from ._call import command
from ._errors import Error, InputError, SimulatorError, StudyWarning
from ._study import Study, fit
from ._study import open as open

__version__: str = _core.version
# Excludes `open`, which would shadow the builtin, and `Regressor`, which needs scikit-learn.
__all__ = ["Error", "InputError", "SimulatorError", "Study", "StudyWarning", "command", "fit"]

if TYPE_CHECKING:
    from ._regressor import Regressor as Regressor
else:

    def __getattr__(name: str) -> type:
        if name != "Regressor":
            raise AttributeError(f"module 'sonde' has no attribute {name!r}")
        from ._regressor import Regressor

        return Regressor
