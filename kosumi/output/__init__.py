"""What Kosumi tells the person who runs it: on the terminal, and in a log."""
