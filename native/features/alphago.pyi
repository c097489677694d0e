from kosumi.native.features.planes import FeatureSet

class AlphaGo(FeatureSet):
    """AlphaGo's 48 planes. The colour to move, which its value network also saw, is the scalar."""
