"""The bottom layer: errors, option checks, devices and their arrays, and sparse rows."""
