"""Splits, cross-validation and runs over many subjects."""
