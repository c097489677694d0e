"""Settings that make any recipe quick."""

TINY = [
    "model.blocks=2",
    "model.channels=16",
    "model.head_channels=8",
    "data.playouts=1",
    "schedule.samples=1600",
    "schedule.batch_size=16",
    "schedule.held_out_samples=16",
]
