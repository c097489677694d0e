"""The rules of Go on bitboards: stones, history, ladders, area and random games."""
