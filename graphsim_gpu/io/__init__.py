"""From files to graphs: opening, detecting the format, collections and snapshots."""
