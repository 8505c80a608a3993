"""Bounds on the edit distance, all in polynomial time.

counts       a lower bound from counts of labels and degrees, for all pairs at once
gains        the cost of a mapping, which is an upper bound, and its improvement by swaps
gain_table   the assignment problem whose optimum bounds all completions of a mapping
assignment   both bounds from that problem, for many pairs at once
ipfp         good mappings, by the integer projected fixed point method
starts       first mappings for graphs of any size, from degrees and from an alignment
"""
