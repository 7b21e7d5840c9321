"""Where old pickles look for these classes."""

from fastmi.data.recording import Event, Recording, Trials

__all__ = ["Event", "Recording", "Trials"]
