"""Former names of helpers in `_machine`."""

from bayesmort.inference._machine import address_of as _address
from bayesmort.inference._machine import call_density as _call_density
from bayesmort.inference._machine import matrix as _matrix

__all__ = ["_address", "_call_density", "_matrix"]
