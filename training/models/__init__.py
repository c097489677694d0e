"""The networks that recipes can train."""
