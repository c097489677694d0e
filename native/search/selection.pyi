class Selection: ...

class Puct(Selection):
    """Maximise Q + c * prior * sqrt(N) / (1 + n), with c = exploration + growth * ln(1 + N / base).

    An unvisited action has Q = inheritance * parent's Q - urgency * sqrt(visited prior), which is
    FPU reduction, moved `loss_share` of the way to a loss. `variance_weight` is how closely c
    follows the spread of the utilities below the node. Visits count by their weight, and a descent
    in flight as `virtual_loss` losses.
    """

    def __init__(
        self,
        *,
        exploration: float,
        growth: float,
        growth_base: float,
        urgency: float,
        root_urgency: float,
        variance_weight: float,
        inheritance: float = 1,
        loss_share: float = 0,
        virtual_loss: float = 1,
    ) -> None: ...

class Uct(Selection):
    """Try every action once, then maximise Q + exploration * sqrt(ln N / n)."""

    def __init__(self, *, exploration: float) -> None: ...

class Sampled(Selection):
    """Draw an action by prior / (1 + n), whatever its value."""

    def __init__(self, seed: int) -> None: ...
