"""Turning KataGo's network files into Kosumi networks."""
