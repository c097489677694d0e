"""The name under which training imports the timing of two networks."""

from kosumi.engine.network.samples import is_clearly_faster

__all__ = ["is_clearly_faster"]
