"""Reviewing game records."""
