"""Statistics across trials and subjects."""

from fastmi.stats.intervals import chance_band, confidence_interval

__all__ = ["chance_band", "confidence_interval"]
