"""The decorators that mark code for Numba. They compile nothing, and do not import it.

    @kernel      called from Python; releases the GIL, and its machine code is kept on disk
    @subroutine  called from kernels only, and may allocate or return arrays
    @inlined     called from kernels only, and does neither, so it counts no references

Such code must mean the same in both of its forms. Three things differ between them:

- Numba widens every integer to 64 bits, and NumPy does not. Write `np.int64(x)` before a shift,
  a product or a sum that may pass 32 bits, or that must wrap at 64.
- NumPy's booleans do not add up or negate. Write `int(a == b)`.
- Helpers are found by their global names, so import them with `from module import name`.
"""

import math
import time
from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from typing import Generic, ParamSpec, TypeVar

import numpy as np

from ..core.errors import note_once
from ..core.segments import Range
from ..core.types import Integers
from ..runtime.background import LONG_CALL_NANOSECONDS, interruptibly
from ..runtime.threads import run_in_threads, uneven_pieces
from . import cache
from .mode import PLAIN_SLOWDOWN, SECONDS_IF_READY, Mode, can_compile, current_mode, plain_allowance
from .roles import ROLES, Function

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_NOTE_FROM_SECONDS = 10.0
_NEGLIGIBLE_SECONDS = 1e-3


def subroutine(function: Function) -> Function:
    ROLES[function] = "subroutine"
    return function


def inlined(function: Function) -> Function:
    ROLES[function] = "inlined"
    return function


def intrinsic(function: Function) -> Function:
    """Mark the plain counterpart of the function of the same name in `simd_intrinsics`."""
    ROLES[function] = "intrinsic"
    return function


class Kernel(Generic[Parameters, Result]):
    """A function that runs compiled or as plain Python, with the same result.

    The Numba backend calls `compiled`. A measure says how much work it has, in the nanoseconds
    that compiled code would need, and leaves the choice to `for_work` or a `run_` method.
    Estimates may be off by a factor of a few.
    """

    def __init__(self, source: Callable[Parameters, Result]) -> None:
        self.source = source
        self.name = f"{source.__module__}.{source.__qualname__}"
        self._plain_seconds = 0.0
        self._is_loaded = False
        update_wrapper(self, source, updated=())  # type: ignore[arg-type]

    @cached_property
    def compiled(self) -> Callable[Parameters, Result]:
        """Return Numba's dispatcher. Its first call with new types compiles, or reads the cache."""
        from .compiler import compile_kernel

        self._is_loaded = True
        return compile_kernel(self.source, self.name)

    def plain(self, *arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        """Run the source itself, and count the time against this kernel's allowance."""
        started = time.thread_time()
        try:
            with np.errstate(all="ignore"):  # Compiled code wraps and overflows in silence too.
                return self.source(*arguments, **keywords)
        finally:
            if current_mode() is Mode.FASTER:
                self._plain_seconds += time.thread_time() - started

    @cached_property
    def _is_cached(self) -> bool:
        return cache.has_entries(self.name)

    def _plain_seconds_left(self, is_large: bool = False) -> float:
        return plain_allowance(self._is_cached, is_large) - self._plain_seconds

    def runs_compiled(self, nanoseconds: float, is_large: bool = False) -> bool:
        """Tell whether so much work is for the compiled form, in the current mode.

        Args:
            is_large: The kernel takes several times as long to compile as most.
        """
        seconds = 1e-9 * PLAIN_SLOWDOWN * nanoseconds
        if current_mode() is Mode.PLAIN:
            if seconds > _NOTE_FROM_SECONDS:
                note_once("backend 'scipy' runs this job as plain Python; 'auto' is far faster")
            return False
        if current_mode() is Mode.COMPILED or self._is_loaded:
            return True
        if self._plain_seconds + seconds < SECONDS_IF_READY:  # No need to look at the cache.
            return False
        return seconds > self._plain_seconds_left(is_large) and can_compile()

    def beats_numpy(self, nanoseconds: float) -> bool:
        """Tell whether to run compiled, where array operations could do the same in so much time.

        Such a kernel never runs as plain Python. The array operations use up its allowance.
        """
        if current_mode() is not Mode.FASTER:
            return current_mode() is Mode.COMPILED
        seconds = 1e-9 * nanoseconds
        if seconds < _NEGLIGIBLE_SECONDS:
            return False
        if self._is_loaded:
            return True
        self._plain_seconds += seconds
        return self._plain_seconds_left() < 0 and can_compile()

    def for_work(self, nanoseconds: float) -> Callable[Parameters, Result]:
        """Return the form to call for so much work."""
        return self.compiled if self.runs_compiled(nanoseconds) else self.plain

    def record_for_work(self, nanoseconds: float) -> Callable[Parameters, Result]:
        """Return the form to call, for a kernel that returns a tuple of arrays.

        Numba crashes if Ctrl-C is pending as it builds one. Only the main thread gets signals.
        """
        form = self.for_work(nanoseconds)

        def on_own_thread(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
            return interruptibly(partial(form, *arguments, **keywords))

        return form if form == self.plain else on_own_thread

    def run_over_items(self, nanoseconds: Integers, *arguments: object) -> bool:
        """Call `kernel(*arguments, start, stop)` on all items, on threads if it is compiled.

        Args:
            nanoseconds: The time that each item takes.

        Returns:
            Whether it ran compiled.
        """
        if not len(nanoseconds):
            return False
        is_compiled = self.runs_compiled(float(nanoseconds.sum()))
        form: Callable[..., Result] = self.compiled if is_compiled else self.plain
        pieces = uneven_pieces(nanoseconds) if is_compiled else [Range(0, len(nanoseconds))]

        def run(start: int, stop: int) -> None:
            is_long = (
                is_compiled and stop - start == 1 and nanoseconds[start] > LONG_CALL_NANOSECONDS
            )
            call = partial(form, *arguments, start, stop)
            if is_long:
                interruptibly(call)
            else:
                call()

        run_in_threads(run, pieces)
        return is_compiled

    def run_searches(
        self,
        *arguments: object,
        pieces: list[Range],
        budget: int,
        least_nanoseconds: float,
        step_nanoseconds: Integers,
        on_exhausted: Callable[[int], None] = lambda item: None,
    ) -> bool:
        """Call `kernel(*arguments, budget, start, stop)` on items whose time cannot be foreseen.

        The kernel spends at most `budget` steps on an item, and returns an item for which that
        was too few, or -1. It must be safe to run again on an item. Items are tried as plain
        Python, with the steps that the allowance can still pay for, until one needs more.

        Args:
            pieces: The items, as cut for threads.
            least_nanoseconds: The time for all items, if none of them is hard.
            step_nanoseconds: For each item, the time of one step.
            on_exhausted: Is given the items that the kernel returns under the full budget.

        Returns:
            Whether any item ran compiled.
        """
        plain: Callable[..., object] = self.plain
        n_items = len(step_nanoseconds)
        done = 0
        is_small = n_items > 0 and not self.runs_compiled(least_nanoseconds)
        while is_small and done < n_items:
            steps = min(budget, self._affordable_steps(int(step_nanoseconds[done])))
            is_exhausted = plain(*arguments, int(steps), done, done + 1) == done
            if is_exhausted and steps < budget:
                if can_compile():
                    break
                is_exhausted = plain(*arguments, budget, done, done + 1) == done
            if is_exhausted:
                on_exhausted(done)
            done += 1

        def search(start: int, stop: int) -> None:
            compiled: Callable[..., object] = self.compiled
            item = compiled(*arguments, budget, start, stop)
            if isinstance(item, int) and item >= 0:
                on_exhausted(item)

        rest = [Range(max(start, done), stop) for start, stop in pieces if stop > done]
        run_in_threads(search, rest)
        return bool(rest)

    def _affordable_steps(self, step_nanoseconds: int) -> float:
        if current_mode() is Mode.PLAIN:
            return math.inf
        return max(0.0, self._plain_seconds_left() / (1e-9 * PLAIN_SLOWDOWN * step_nanoseconds))


kernel = Kernel
