"""Gathers what a plot shows. Drawing it is the report's job."""

from reldsl.analysis.plot_data.plot_statement import plot_results
from reldsl.analysis.plot_data.reuse_results import chart_of_results

__all__ = ["chart_of_results", "plot_results"]
