"""Random streams that depend on the data as well as on the seed."""

import numpy as np


def data_seeds(digest: str, seed: int, stream: int) -> np.random.SeedSequence:
    """Mix a hash of the data into a seed, so that two populations fitted with one seed do not share their draws."""
    return np.random.SeedSequence([seed, int(digest, 16)], spawn_key=(stream,))
