"""Compiling and launching the CUDA kernels. A raw kernel checks nothing, so all checks are here."""

import re
import threading
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import cupy
import numpy as np

from ...core.devices import Array

TemplateArguments = tuple[str, ...]

OPTIONS = ("--std=c++17",)
C_TYPES = {
    "float32": "float",
    "float64": "double",
    "int32": "int",
    "int64": "int64",
    "uint8": "uint8",
    "bool": "bool",
}
_DTYPES = {c_type: np.dtype(name) for name, c_type in C_TYPES.items()}
_REALS = ("float", "double")
_TEAMS = ("ThreadTeam", "WarpTeam", "WideWarpTeam", "BlockTeam")
_SWEEPS: list[TemplateArguments] = [
    (offset, term, total)
    for offset in ("int", "int64")
    for term, total in (("float", "float"), ("float", "double"), ("double", "double"))
]
INSTANCES: dict[str, dict[str, list[TemplateArguments]]] = {
    "sweep.cu": {"sum_segments": _SWEEPS, "sweep_rows": _SWEEPS},
    "distance.cu": {
        "root_sums": list(product(_REALS)),
        "column_dots": [("double",)],
        "fold": [("double",)],
    },
    "assign.cu": {"assign": list(product(_TEAMS, _REALS))},
    "overlap.cu": {"overlap": [("int",)]},
    "ranking.cu": {"smallest": [("int",), ("double",)]},
    "matching.cu": {"add_pairs": list(product(_TEAMS, _REALS)), "finish": list(product(_REALS))},
}
"""This lists, for each file and kernel, all the template arguments that may be asked for."""
_FILE_OF = {kernel: file for file, kernels in INSTANCES.items() for kernel in kernels}
_BLOCKS_PER_MULTIPROCESSOR = 16
_RESIDENT_PER_MULTIPROCESSOR = 4
"""A multiprocessor runs at least so many blocks at once, whatever their registers and memory."""
_HALF_OF_A_LAUNCH_SECONDS = 0.5
"""A launch's share of the work, and then its slowest team, may each take so long.

Windows allows a launch 2 s.
"""


def kernel_folder() -> Path:
    """Return the CUDA files' folder: in the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parents[2]
    return package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"


@cache
def source(file: str) -> str:
    """Return a file with our headers pasted in, since CuPy's cache misses a changed header."""
    text = (kernel_folder() / file).read_text().replace("#pragma once\n", "")
    return re.sub(r'#include "(.+)"', lambda match: source(match[1]), text)


def constant(file: str, name: str) -> int:
    """Return a constant of the CUDA source, so that it is written down only once."""
    return int(re.findall(rf"constexpr int {name} = (\d+);", source(file))[0])


BLOCK = constant("teams.cuh", "BLOCK")


def instance_name(kernel: str, types: TemplateArguments) -> str:
    """Return a kernel's name as C++ writes it, such as `assign<WarpTeam, double>`."""
    return f"{kernel}<{', '.join(types)}>"


def instance_names(file: str) -> list[str]:
    return [
        instance_name(kernel, types)
        for kernel, instances in INSTANCES[file].items()
        for types in instances
    ]


def c_type(array: Array) -> str:
    return C_TYPES[array.dtype.name]


def divide_up(count: int, size: int) -> int:
    """Return how many groups of `size` it takes to hold `count`."""
    return (count + size - 1) // size


class Shifted(NamedTuple):
    """A pointer that lies `n_items` before an array, so that only large indices reach it."""

    array: Array
    n_items: int


class _Parameter(NamedTuple):
    name: str
    dtype: np.dtype
    is_pointer: bool

    def convert(self, value: Array) -> Array:
        """Return `value` as the kernel must get it. CuPy would pass any type, stride or width."""
        if not self.is_pointer:
            return self.dtype.type(value)
        if value is None:
            return np.uintp(0)
        if isinstance(value, Shifted):
            address = self.convert(value.array).data.ptr - value.n_items * self.dtype.itemsize
            return np.uintp(address % 2**64)
        is_array = isinstance(value, cupy.ndarray)
        if not (is_array and value.dtype == self.dtype and value.flags.c_contiguous):
            raise TypeError(
                f"kernel argument {self.name} must be a contiguous device array of {self.dtype}"
            )
        return value


@cache
def _parameters(kernel: str, types: TemplateArguments) -> list[_Parameter]:
    """Read a kernel's parameters from its own text, whose parameter list must hold no comment."""
    pattern = rf"template <([^>]*)>\s*__global__ void {kernel}\(([^)]*)\)"
    template, declared = re.findall(pattern, source(_FILE_OF[kernel]))[0]
    actual_types = dict(zip(re.findall(r"class (\w+)", template), types))
    return [
        _Parameter(name, _DTYPES[actual_types.get(type_name, type_name)], is_pointer=bool(star))
        for type_name, star, name in re.findall(r"(\w+)(\*?) (\w+)\s*(?:,|$)", declared)
    ]


class Launcher:
    """The kernels of one card. Each file is compiled when first used, and cached by CuPy.

    Attributes:
        most_blocks: Enough to fill the card; kernels stride over the rest of their work.
        resident_blocks: How many run at once.
        launch_seconds: Work that could take longer is split over several launches.
        team_seconds: A problem that could take one team longer is left to the CPU.
    """

    def __init__(self, n_multiprocessors: int) -> None:
        self.most_blocks = n_multiprocessors * _BLOCKS_PER_MULTIPROCESSOR
        self.resident_blocks = n_multiprocessors * _RESIDENT_PER_MULTIPROCESSOR
        self.launch_seconds = _HALF_OF_A_LAUNCH_SECONDS
        self.team_seconds = _HALF_OF_A_LAUNCH_SECONDS
        self._modules: dict[str, cupy.RawModule] = {}
        self._lock = threading.Lock()

    def blocks_for(self, n_threads: int) -> int:
        return max(1, min(self.most_blocks, divide_up(n_threads, BLOCK)))

    def launch(
        self, kernel: str, types: TemplateArguments, n_blocks: int, /, **arguments: Array
    ) -> None:
        """Launch a kernel, with arguments by the names of its parameters.

        `None` is a null pointer.
        """
        parameters = _parameters(kernel, types)
        if mismatch := arguments.keys() ^ {parameter.name for parameter in parameters}:
            raise TypeError(f"kernel {kernel} and its call differ in {sorted(mismatch)}")
        values = tuple(parameter.convert(arguments[parameter.name]) for parameter in parameters)

        file = _FILE_OF[kernel]
        with self._lock:
            if file not in self._modules:
                self._modules[file] = cupy.RawModule(
                    code=source(file), options=OPTIONS, name_expressions=instance_names(file)
                )
            function = self._modules[file].get_function(instance_name(kernel, types))
        function((n_blocks,), (BLOCK,), values)
