"""Draw the README's fan chart: python reports/readme_fan.py."""

from pathlib import Path

from matplotlib.figure import Figure

import bayesmort as bm
from bayesmort.reporting import plot_fan

fit = bm.LeeCarter().fit(bm.example("denmark", sex="male").select(ages=(55, 89)), random_seed=1)
figure = Figure(figsize=(7.5, 4), layout="constrained")
plot_fan(fit.forecast(horizon=50), ax=figure.subplots())
figure.savefig(Path(__file__).parents[1] / "docs" / "fan.png", dpi=110)
