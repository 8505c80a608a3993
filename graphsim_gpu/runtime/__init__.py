"""What a job runs with: threads, executors, memory, spilling, atomic files and progress."""
