"""Ratings and experiments, which join the trainer to matches over GTP."""
