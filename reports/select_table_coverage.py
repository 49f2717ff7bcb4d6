"""Measure how often a graduated select table's 95% bands hold the true rates, on selection_recovery.py's portfolios.

python reports/select_table_coverage.py
"""

import numpy as np
import pandas as pd
from _portfolio import gompertz_table
from selection_recovery import PERIOD, portfolio

PORTFOLIOS = 60

rows = []
for number in range(PORTFOLIOS):
    exposure, _, level, initial = portfolio(number)
    table = exposure.select(where={"sex": "male"}).select_table(PERIOD).to_frame().query("60 <= age <= 90")
    ages, durations = table["age"].to_numpy(), table["duration"].fillna(PERIOD).to_numpy(int)
    truth = 1 - (1 - gompertz_table()[ages].to_numpy()) ** (level(ages + 0.5, 0) * initial[durations])
    covered = (table["lower_95"] <= truth) & (truth <= table["upper_95"])
    rows.append(pd.DataFrame({"duration": durations, "covered": covered, "log_bias": np.log(table["q"] / truth)}))
results = pd.concat(rows)
print(results.groupby("duration").mean().round(3).rename({PERIOD: "ultimate"}))
print(f"All rates: {results['covered'].mean():.3f}")
