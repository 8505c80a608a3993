"""Slow references, written from the definitions. They share no code with the library."""
