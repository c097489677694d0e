"""Whether a group lives: the solver proves it where it can, and a search judges the rest."""
