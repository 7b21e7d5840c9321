"""Amplifiers and files as sources of chunks, and cued recording."""
