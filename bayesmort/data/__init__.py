"""Validated deaths and exposures, their readers and the bundled example. Private: import from `bayesmort`."""

from bayesmort.data._container import MortalityData
from bayesmort.data._errors import DataError, DataWarning
from bayesmort.data._readers import example, read_hmd, read_table

__all__ = ["DataError", "DataWarning", "MortalityData", "example", "read_hmd", "read_table"]
