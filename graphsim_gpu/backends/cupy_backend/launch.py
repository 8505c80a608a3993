"""Compiling and launching the CUDA kernels. A raw kernel checks nothing, so all checks are here."""

import re
import threading
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import cupy
import numpy as np

from ...core.devices import Array

OPTIONS = ("--std=c++17",)
C_TYPES = {
    "float32": "float",
    "float64": "double",
    "int32": "int",
    "int64": "int64",
    "bool": "bool",
}
_DTYPES = {c_type: np.dtype(name) for name, c_type in C_TYPES.items()}
_REALS = ("float", "double")
_TEAMS = ("ThreadTeam", "WarpTeam", "BlockTeam")
_SWEEPS: list[tuple[str, ...]] = [
    (offset, *types)
    for offset in ("int", "int64")
    for types in (("float", "float"), ("float", "double"), ("double", "double"))
]
INSTANCES: dict[str, dict[str, list[tuple[str, ...]]]] = {
    "sweep.cu": {"sum_segments": _SWEEPS, "sweep_rows": _SWEEPS},
    "distance.cu": {"root_sums": list(product(_REALS)), "fold": [("double",)]},
    "assign.cu": {"assign": list(product(_TEAMS, _REALS))},
    "overlap.cu": {"overlap": [("int",)]},
    "matching.cu": {"add_pairs": list(product(_TEAMS, _REALS)), "finish": list(product(_REALS))},
}
"""For each file and kernel, all the template arguments that may be asked for."""
_FILE_OF = {kernel: file for file, kernels in INSTANCES.items() for kernel in kernels}
_BLOCKS_PER_MULTIPROCESSOR = 16


def _folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    return package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"


@cache
def source(file: str) -> str:
    """With our headers pasted in, since CuPy's disk cache does not notice a changed header."""
    text = (_folder() / file).read_text().replace("#pragma once\n", "")
    return re.sub(r'#include "(.+)"', lambda match: source(match[1]), text)


def constant(file: str, name: str) -> int:
    return int(re.findall(rf"constexpr int {name} = (\d+);", source(file))[0])


BLOCK = constant("teams.cuh", "BLOCK")


def expression(kernel: str, types: tuple[str, ...]) -> str:
    return f"{kernel}<{', '.join(types)}>"


def expressions(file: str) -> list[str]:
    return [expression(name, types) for name, each in INSTANCES[file].items() for types in each]


@cache
def _parameters(kernel: str, types: tuple[str, ...]) -> list[tuple[str, np.dtype, bool]]:
    """Each parameter's name, type, and whether it is a pointer, from the kernel's own text."""
    pattern = rf"template <([^>]*)>\s*__global__ void {kernel}\(([^)]*)\)"
    template, declared = re.findall(pattern, source(_FILE_OF[kernel]))[0]
    actual = dict(zip(re.findall(r"class (\w+)", template), types))
    return [
        (name, _DTYPES[actual.get(c_type, c_type)], bool(star))
        for c_type, star, name in re.findall(r"(\w+)(\*?) (\w+)\s*(?:,|$)", declared)
    ]


def _converted(value: Any, name: str, dtype: np.dtype, is_pointer: bool) -> Any:
    if not is_pointer:
        return dtype.type(value)
    if value is None:
        return np.uintp(0)
    if not isinstance(value, cupy.ndarray) or value.dtype != dtype or not value.flags.c_contiguous:
        raise TypeError(f"kernel argument {name} must be a contiguous device array of {dtype}")
    return value


def c_type(array: Array) -> str:
    return C_TYPES[array.dtype.name]


class Launcher:
    """The kernels of one card. Each file is compiled when first used, and cached by CuPy."""

    def __init__(self, n_multiprocessors: int) -> None:
        self._most_blocks = n_multiprocessors * _BLOCKS_PER_MULTIPROCESSOR
        self._modules: dict[str, Any] = {}
        self._lock = threading.Lock()

    def blocks_for(self, n_threads: int) -> int:
        """Enough to fill the card and no more; kernels stride over the rest of their work."""
        return max(1, min(self._most_blocks, -(-n_threads // BLOCK)))

    def __call__(self, kernel: str, types: tuple[str, ...], blocks: int, *arguments: Any) -> None:
        file = _FILE_OF[kernel]
        with self._lock:
            if file not in self._modules:
                self._modules[file] = cupy.RawModule(
                    code=source(file), options=OPTIONS, name_expressions=expressions(file)
                )
            function = self._modules[file].get_function(expression(kernel, types))
        pairs = zip(arguments, _parameters(kernel, types), strict=True)
        function((blocks,), (BLOCK,), tuple(_converted(value, *kind) for value, kind in pairs))
