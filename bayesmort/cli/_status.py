"""Exit statuses."""

BAD_INPUT = 2
NOT_CONVERGED = 3
