"""What each release promised: its files still open, and its calls and flags still work."""
