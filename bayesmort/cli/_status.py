"""Exit statuses."""

import typer

BAD_INPUT = 2
NOT_CONVERGED = 3


def finish(converged: bool) -> None:
    """End a command whose results are written, with the status that the verdict calls for."""
    if not converged:
        raise typer.Exit(NOT_CONVERGED)
