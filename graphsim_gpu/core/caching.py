"""`functools.cached_property`, without the lock that Python 3.11 gives it.

That lock is shared by all instances of a class, so two threads that each parse a file of their own
would take turns. Later versions have none. Two threads may so both compute one instance's value.
"""

import functools
import sys
from contextlib import nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        def __init__(self, function: object) -> None:
            super().__init__(function)
            self.lock = nullcontext()
