"""`make mutants`: faults planted in the GPU code, each of which some check must catch."""
