"""Bytes and text become fields, numbers and times here. Nothing here knows of files or tables."""
