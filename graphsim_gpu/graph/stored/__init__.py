"""Our own file format: graphs as they lie in memory, in an Arrow IPC file.

`docs/stored-graphs.md` specifies it. It sits in this layer, and not among the readers, because
`Graph.save` writes it. `graph/opening.py` reads it.
"""
