"""Graphs in memory: storage, conversion from other libraries, and pairing of nodes."""
