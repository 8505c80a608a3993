"""What every layer needs: errors, arrays, memory, threads, compilation and progress."""
