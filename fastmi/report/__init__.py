"""Plots of scores, patterns and spectra. Each draws on the matplotlib axes it is given."""

from fastmi.report.plots.boundary import plot_decision_boundary
from fastmi.report.plots.curves import plot_electrode_curve, plot_erd, plot_time_course
from fastmi.report.plots.erd_maps import plot_erd_maps
from fastmi.report.plots.scalp import plot_scalp
from fastmi.report.plots.scores import plot_protocols, plot_scores
from fastmi.report.plots.windows import plot_window_map

__all__ = [
    "plot_decision_boundary",
    "plot_electrode_curve",
    "plot_erd",
    "plot_erd_maps",
    "plot_protocols",
    "plot_scalp",
    "plot_scores",
    "plot_time_course",
    "plot_window_map",
]
