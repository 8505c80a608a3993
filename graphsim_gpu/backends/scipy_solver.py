"""SciPy's assignment solver, without the rest of `scipy.optimize`.

Importing that package takes longer than all else in a small command. The solver is an extension
module that needs only NumPy, so it is loaded alone where SciPy's layout allows.
"""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import module_from_spec

from ..core.types import Int64s

_PRIVATE_MODULE = "_lsap"


@cache
def load_linear_sum_assignment() -> Callable[..., tuple[Int64s, Int64s]]:
    """Return the function `scipy.optimize.linear_sum_assignment`."""
    import scipy

    if "scipy.optimize" not in sys.modules:
        with suppress(ImportError, AttributeError):
            folders = [os.path.join(folder, "optimize") for folder in scipy.__path__]
            spec = PathFinder.find_spec(f"scipy.optimize.{_PRIVATE_MODULE}", folders)
            if spec is not None and spec.loader is not None:
                module = module_from_spec(spec)
                spec.loader.exec_module(module)
                return module.linear_sum_assignment

    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment
