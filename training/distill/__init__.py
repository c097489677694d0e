"""The `distill` method: a student learns what a teacher network makes of each position."""
