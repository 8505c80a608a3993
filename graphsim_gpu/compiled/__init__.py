"""What compiled code shares: its decorators and cache, SIMD, the assignment solver, and sorting.

A kernel is written once, in the subset of Python that Numba compiles, and can run in two ways:
compiled, or as the plain Python that it is. Only `compiler` and `simd_intrinsics` import Numba,
and they are imported only when some kernel is about to run compiled.
"""
