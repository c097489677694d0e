"""Rewriting a graph, as it loads, to run on the 16-bit kernels.

See docs/contributors/inference.md.
"""
