"""What compiled code shares: its decorators and cache, SIMD, the assignment solver, sorting."""
