"""Count how often the 95% predictive intervals of deaths hold the outcome, in the ten years after the fit.

Every country and sex, ages 55-89, fitted to 1970-1999 and to 1970-2009; deaths are drawn at the true exposures.
"""

import warnings
from itertools import product

import pandas as pd
from _hmd import MODELS, make_parser, populations

options = make_parser(__doc__).parse_args()
warnings.simplefilter("ignore")

rows = []
for data, origin, name in product(populations(options.folder, (55, 89), (1970, 2019)), (1999, 2009), options.models):
    fit = MODELS[name].fit(data.select(years=(1970, origin)), random_seed=1, progressbar=False)
    later = data.select(years=(origin + 1, origin + 10))
    lower, upper = fit.forecast(10).deaths(later.exposure).quantile([0.025, 0.975], ("chain", "draw"))
    held = float(((lower <= later.deaths) & (later.deaths <= upper)).mean())
    rows.append({"model": name, "converged": fit.diagnostics.converged, "held": held})

summary = pd.DataFrame(rows).groupby("model", sort=False).agg({"converged": ["sum", "size"], "held": ["mean", "min"]})
print(summary.round(3).to_string())
