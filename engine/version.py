"""The version of Kosumi."""

VERSION = "0.2.0"
