"""Matches between two GTP engines."""
