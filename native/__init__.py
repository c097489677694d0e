"""The compiled core: rules, features, playouts and the search tree. No files, no printing."""
