"""Where old pickled decoders look for these classes."""

from fastmi.plan.operations import Plan, Step

__all__ = ["Plan", "Step"]
