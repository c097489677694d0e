#!/bin/sh
# This runs Kosumi on the Python in the folder beside it. A link to it works too.
# `command -p` finds readlink even if a client starts the engine with no PATH.
self=$(command -p readlink -f -- "$0")
exec "${self%/*}/python/bin/python" -I -B -m kosumi "$@"
