"""Feature steps, classifiers and their composition."""
