"""The release build. docs/contributors/releases.md describes it."""
