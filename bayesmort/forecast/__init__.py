"""The forecast and what is derived from it. Private: import from `bayesmort`."""

from bayesmort.forecast._forecast import Forecast
from bayesmort.forecast._summaries import expected_shortfall, summarize, value_at_risk

__all__ = ["Forecast", "expected_shortfall", "summarize", "value_at_risk"]
