"""Answers two questions about stored runs: where one rating came from, and what changed between two runs."""

from warehouse.history.comparison import MEASURES
from warehouse.history.diff import differences, no_differences, runs_to_compare, without_sef
from warehouse.history.tracing import trace, unknown_record

__all__ = ["MEASURES", "differences", "no_differences", "runs_to_compare", "trace", "unknown_record", "without_sef"]
