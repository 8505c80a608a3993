"""Neighbor matching (Nikolic, 2012)."""
