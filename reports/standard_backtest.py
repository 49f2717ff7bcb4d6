"""The standard backtest of forecasts ten years ahead.

Every country and sex, ages 55-89, fitted to 1970-1999 and to 1970-2009. Deaths are drawn at the true exposures, and
log((deaths + 0.5) / exposure) is scored, cell by cell. Expectancy is the years lived between 55 and 90. Each fit is
stored as it ends, so a run that is stopped resumes.
"""

import warnings
from pathlib import Path

import pandas as pd
from _hmd import make_parser, method, populations

import bayesmort as bm

parser = make_parser(__doc__)
parser.add_argument("--out", type=Path, default=Path("reports/output/standard_backtest"))
parser.add_argument("--by", nargs="+", default=[], help="also print the scores by population, origin, horizon or age")
parser.add_argument("--reference", type=Path, help="another program's scores, with columns model, crps and coverages")
parser.add_argument("--ages", type=int, nargs=2, default=(55, 89))
parser.add_argument("--first-year", type=int, default=1970)
parser.add_argument("--origins", type=int, nargs="+", default=(1999, 2009))
parser.add_argument("--horizon", type=int, default=10)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--draws", type=int)
parser.add_argument("--cores", type=int)
parser.add_argument("--scheduler")
options = parser.parse_args()
warnings.simplefilter("ignore")

result = bm.backtest(
    list(populations(options.folder, options.ages, (options.first_year, 2019), options.countries)),
    {name: method(name) for name in options.models},
    origins=options.origins,
    horizon=options.horizon,
    draws=options.draws,
    cores=options.cores,
    scheduler=options.scheduler,
    store=options.out / "tasks",
    random_seed=options.seed,
)
result.scores.to_csv(options.out / "scores.csv", index=False)
result.status.to_csv(options.out / "status.csv", index=False)

print(result)
print("\nMedian seconds a fit:", result.status.groupby("model", sort=False)["seconds"].median().round(1).to_dict())
for row in result.status.query("status != 'converged'").itertuples():
    print(f"{row.model}, {row.population}, {row.origin}, {row.status}: {row.message}")
SHOWN = ["crps", "coverage_80", "coverage_95"]
for grouping in options.by:
    table = result.summary(grouping)[[*SHOWN, "bias"]]
    if grouping != "age":
        table["expectancy_coverage_95"] = result.summary(grouping, quantity="expectancy")["coverage_95"]
    print(f"\nAll times 100\n{(100 * table).round(2).to_string()}")
if options.reference:
    theirs = pd.read_csv(options.reference).groupby("model", sort=False)[[*SHOWN, "expectancy_coverage_95"]]
    print(f"\n{theirs.mean().round(3).to_string()}")
