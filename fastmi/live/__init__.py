"""Decoders: training, model files, live streams and export to C."""
