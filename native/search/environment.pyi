class Environment:
    """A game as a Searcher sees it. Each thread needs its own."""
