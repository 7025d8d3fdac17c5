"""The ground side: links, recordings, replay, users' files and reports.

The public module is `gse.api`. All others are private.
"""
