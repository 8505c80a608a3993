"""NumPy, torch and CuPy arrays, told apart without importing a framework the user has not."""

import sys
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any
"""An array of any framework. Functions take NumPy arrays unless they say otherwise."""


@dataclass(frozen=True)
class Place:
    """Where an array lives: its framework, and its device as torch would name it."""

    framework: str = "numpy"
    device: str = "cpu"

    @property
    def on_host(self) -> bool:
        return self.device == "cpu"

    @property
    def has_float64(self) -> bool:
        """Where it is missing, arrays that would be float64 are float32."""
        return not self.device.startswith("mps")

    def _type(self, dtype: str) -> Any:
        return getattr(self.xp, "float32" if dtype == "float64" and not self.has_float64 else dtype)

    @property
    def card(self) -> int:
        return int(self.device.partition(":")[2] or 0)

    @property
    def xp(self) -> Any:
        """The framework's array-API namespace."""
        if self.framework == "torch":
            import array_api_compat.torch

            return array_api_compat.torch
        if self.framework == "cupy":
            import array_api_compat.cupy

            return array_api_compat.cupy
        return np

    def activate(self) -> AbstractContextManager[Any]:
        """CuPy computes on the current card, whichever card holds the operands."""
        if self.framework == "cupy":
            return sys.modules["cupy"].cuda.Device(self.card)
        return nullcontext()

    def receive(self, array: Array, dtype: str | None = None) -> Array:
        """`array`, of any framework, as a contiguous array here. Copies only when it must."""
        source, xp = place_of(array), self.xp
        if source.framework == "torch":
            array = array.detach()
        if self.framework == "numpy":
            return np.asarray(to_host(array), dtype=dtype, order="C")
        kind = self._type(dtype or type_name(array)) if dtype or not self.has_float64 else None
        if source.framework != self.framework:
            if source.device.startswith("cuda") and self.device.startswith("cuda"):
                with source.activate():
                    array = xp.from_dlpack(array)
            else:
                # torch refuses read-only memory and negative strides.
                array = writable(np.asarray(to_host(array), dtype))
        if self.framework == "torch":
            return xp.as_tensor(array, dtype=kind, device=self.device).contiguous()
        with self.activate():
            return sys.modules["cupy"].asarray(array, dtype=kind, order="C")

    def zeros(self, shape: int | tuple[int, ...], dtype: str) -> Array:
        return self._create("zeros", shape, dtype)

    def empty(self, shape: int | tuple[int, ...], dtype: str) -> Array:
        return self._create("empty", shape, dtype)

    def arange(self, stop: int) -> Array:
        return self._create("arange", stop, "int64")

    def _create(self, function: str, size: Any, dtype: str) -> Array:
        xp = self.xp
        where = {"device": self.device} if self.framework == "torch" else {}
        with self.activate():
            return getattr(xp, function)(size, dtype=self._type(dtype), **where)


HOST = Place()


def is_a(obj: Any, module: str, class_name: str) -> bool:
    """No object can be of a class from a module that nobody has imported."""
    return isinstance(obj, getattr(sys.modules.get(module), class_name, ()))


def writable(array: np.ndarray) -> np.ndarray:
    return np.require(array, requirements=["C", "W"])


def place_of(array: Any) -> Place:
    """Where `array` lives. Anything that is not a torch or CuPy array counts as NumPy's."""
    if isinstance(array, np.ndarray):
        return HOST
    if is_a(array, "torch", "Tensor"):
        return Place("torch", str(array.device))
    if is_a(array, "cupy", "ndarray"):
        return Place("cupy", f"cuda:{array.device.id}")
    return HOST


def first_foreign(*places: Place) -> Place:
    """Where results go: with the first input on a device, else the first that is not NumPy's."""
    return min(places, key=lambda place: (place.on_host, place == HOST), default=HOST)


def namespace(array: Array) -> Any:
    return place_of(array).xp


def to_host(array: Array) -> np.ndarray:
    framework = place_of(array).framework
    if framework == "torch":
        array = array.detach().cpu()
        return (array.float() if type_name(array) == "bfloat16" else array).numpy()
    return array.get() if framework == "cupy" else np.asarray(array)


def type_name(array: Array) -> str:
    return getattr(array.dtype, "name", None) or str(array.dtype).removeprefix("torch.")


def cast(array: Array, dtype: str) -> Array:
    return place_of(array).receive(array, dtype)


def offsets_of(sizes: Array) -> Array:
    """Where each of several runs of these sizes starts, and at the end their total."""
    place = place_of(sizes)
    offsets = place.zeros(sizes.shape[0] + 1, "int64")
    offsets[1:] = place.xp.cumsum(sizes, 0)
    return offsets


def owners_of(offsets: Array) -> Array:
    """For each item, the run that holds it. Takes arrays of any framework."""
    place = place_of(offsets)
    if place == HOST:
        return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    return place.xp.searchsorted(offsets, place.arange(int(offsets[-1])), side="right") - 1


def spans(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The ranges `start, ..., start + size - 1`, one after the other."""
    offsets = offsets_of(sizes)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], sizes)


def cuts_by_weight(offsets: np.ndarray, limit: float) -> list[tuple[int, int]]:
    """Consecutive ranges of runs, each holding at most `limit` items or else a single run."""
    ranges, start = [], 0
    while start < len(offsets) - 1:
        stop = int(np.searchsorted(offsets, offsets[start] + int(limit), side="right")) - 1
        ranges.append((start, max(stop, start + 1)))
        start = ranges[-1][1]
    return ranges


def cuts(count: int, step: int) -> list[tuple[int, int]]:
    """`range(count)` as consecutive ranges of at most `step` items."""
    step = max(1, step)
    return [(start, min(start + step, count)) for start in range(0, count, step)]


def scramble(values: np.ndarray) -> np.ndarray:
    """SplitMix64's finaliser. Stored scores depend on it through DeltaCon's groups."""
    mixed = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    mixed ^= mixed >> np.uint64(31)
    return mixed


def groups_of(keys: np.ndarray) -> list[np.ndarray]:
    """The positions that hold each distinct key, by rising key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct key first occurs, in order, and each key's number in that order."""
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[numbers]
