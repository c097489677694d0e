"""`kosumi study`: the review page on loopback, with an engine behind it."""
