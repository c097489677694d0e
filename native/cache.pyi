class Cache:
    """Evaluations of one network, in a fixed amount of memory. Threads may share it."""

    def __init__(self, action_count: int, megabytes: float) -> None: ...
