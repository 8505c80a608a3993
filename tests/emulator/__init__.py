"""Test tools that run the CUDA kernels on a CPU. They say nothing of a real GPU's speed."""
