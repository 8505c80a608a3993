"""Random graphs are written by the real writers of this field, and must come back as they were."""
