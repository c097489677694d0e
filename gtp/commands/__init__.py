"""GTP's commands. Each is a function of the session and its arguments, as text."""
