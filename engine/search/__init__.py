"""Driving the native tree: threads, limits, reuse and the choice of a move."""
