"""The truth behind the simulated portfolio of the tests."""

import numpy as np

# Men, then women.
LEVELS = np.array([0.9, 0.6])
INITIAL = np.array([0.4, 0.65, 0.85, 1.0])
