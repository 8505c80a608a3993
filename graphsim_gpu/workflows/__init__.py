"""Jobs over many graphs."""
