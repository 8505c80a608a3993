"""Graphs from the objects of other libraries. None of those is imported here."""
