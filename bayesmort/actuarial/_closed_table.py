"""Carrying a period table's rates on to the final age."""

import numpy as np

from bayesmort.actuarial._closure import Closure, Kannisto, as_closure
from bayesmort.data._errors import DataError


def close_rates(
    rates: np.ndarray, ages: np.ndarray, widths: np.ndarray, closure: Closure | str | None
) -> tuple[np.ndarray, np.ndarray, str]:
    """Give the ages and the rates m, (..., age), with the closure's appended, and the rule in words."""
    closure = as_closure(closure) or Kannisto()
    edges = np.append(ages, ages[-1] + int(widths[-1]))
    used = rates[..., -closure._groups_used(edges) :]
    if not (used > 0).all():
        raise DataError("A closure needs positive rates at the oldest ages. Leave out the ages with a rate of 0.")
    later, rule = closure._ages(edges), closure._describe(edges).replace(" in each draw and year", "")
    extended = np.concatenate([rates, closure._extend(used, edges)], axis=-1)
    return np.concatenate([ages, later]), extended, f"{rule}; open group {later[-1]}+"
