"""The report of a network analysis."""
