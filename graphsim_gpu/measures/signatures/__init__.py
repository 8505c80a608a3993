"""Measures that sum each graph up as one vector, its *signature*, and so need no shared names."""
