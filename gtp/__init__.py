"""The Go Text Protocol: the server that clients talk to, and the controller that plays matches."""
