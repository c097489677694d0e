from kosumi.engine.network.evaluator import Evaluator


class Misreading(Evaluator):
    """An evaluator that takes Black's ownership from a function of the position."""

    def __init__(self, network, blacks_ownership):
        super().__init__(network)
        self.blacks_ownership = blacks_ownership

    def evaluate(self, position, symmetry=None):
        movers = position.to_move.sign * self.blacks_ownership(position).astype("float32")
        return super().evaluate(position, symmetry) | {"ownership": movers}
