"""Summaries and pages, made from a recording."""
