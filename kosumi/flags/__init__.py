"""The options that subcommands share, from the command line and from config files."""
