"""The search graph, its selection rules, and the games that it can search."""
