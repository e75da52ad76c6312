import os


def seeds(usual):
    """OPTIWOOD_SEEDS asks for more."""
    return range(int(os.environ.get("OPTIWOOD_SEEDS", usual)))
