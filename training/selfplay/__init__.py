"""Learning from the games that a network plays against itself."""
