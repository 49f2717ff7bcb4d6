"""Life tables, old-age closure and life contracts. Private: import from `bayesmort`."""

from bayesmort.actuarial._closure import Gompertz, Kannisto, Plateau
from bayesmort.actuarial._life_table import LifeTable

__all__ = ["Gompertz", "Kannisto", "LifeTable", "Plateau"]
