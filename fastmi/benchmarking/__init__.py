"""Many subjects: workers, resuming, results."""
