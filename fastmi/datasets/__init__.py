"""Many files to subjects, sessions, runs and trials."""
