"""Recipes that train several networks in turn, each stage a run of its own."""
