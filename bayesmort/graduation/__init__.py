"""Graduation: from deaths and exposures by age to a smooth table, its uncertainty and the tests of its fit."""

__all__: list[str] = []
