"""Exact life and death within an enclosure."""
