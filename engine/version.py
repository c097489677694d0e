"""The version of Kosumi."""

VERSION = "0.1.0"
