"""Answers from data: a recording or users' bearings run through a core, and the test of observability."""
