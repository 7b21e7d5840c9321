"""Recordings and trials: their types, readers, data sets and a simulator."""
