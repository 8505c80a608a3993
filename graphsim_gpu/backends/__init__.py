"""Batched array operations, one implementation for each kind of device."""
