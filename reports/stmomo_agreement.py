"""Compare posterior median rates with StMoMo's maximum-likelihood fits to England and Wales males, ages 55-89.

python reports/stmomo_agreement.py ew_male.csv ew_male_mle.json
"""

import json
import sys
from pathlib import Path

import numpy as np

import bayesmort as bm

data = bm.read_table(sys.argv[1], ages=(55, 89))
reference = json.loads(Path(sys.argv[2]).read_text())
lee_carter, cbd = reference["lee_carter"], reference["cbd"]
theirs = {
    bm.LeeCarter: np.exp(np.array(lee_carter["alpha"])[:, None] + np.outer(lee_carter["beta"], lee_carter["kappa"])),
    bm.CBD: np.logaddexp(0, cbd["kappa1"] + np.outer(data.ages - data.ages.mean(), cbd["kappa2"])),
}
for model, rates in theirs.items():
    fit = model().fit(data, random_seed=1, progressbar=False)
    gaps = np.abs(fit.rates.median(("chain", "draw")).to_numpy() / rates - 1)
    print(f"{model.__name__}: {np.mean(gaps < 0.01):.1%} of cells within 1%, worst {gaps.max():.2%}; {fit.diagnostics}")
