"""Turns results into reports for a person, and into rows for CSV files."""
