"""Games, records, networks and search: everything that plays, and no protocol."""
