"""Graphs in memory: their storage, conversion from other libraries, and the pairing of nodes.

`Graph` and `GraphSet` are public, and so show little. The rest of the library reaches what they
hold through `graph.storage_of`, and `graphset.batch_of`, `origin_of` and `stored_graphs`.
"""
