"""What a network or a rollout policy sees of a position."""
