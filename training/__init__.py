"""Models, data and learners. The only package that imports torch."""
