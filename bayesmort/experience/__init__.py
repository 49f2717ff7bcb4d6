"""Experience studies: from policy records to exposures, select tables and a portfolio's own forecast."""

from bayesmort.experience._exposure import Exposure
from bayesmort.experience._exposure_file import read_exposure
from bayesmort.experience._fit import SelectionFit
from bayesmort.experience._model import SelectionModel
from bayesmort.experience._records import Records, example_records, read_records
from bayesmort.experience._select_table import SelectTable
from bayesmort.experience._table_file import read_select_table

__all__ = [
    "Exposure",
    "Records",
    "SelectTable",
    "SelectionFit",
    "SelectionModel",
    "example_records",
    "read_exposure",
    "read_records",
    "read_select_table",
]
