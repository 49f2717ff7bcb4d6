"""Simulation-based calibration of the four core models, with their default priors, on small grids.

Each fit is stored as it ends, so a run that is stopped resumes, and a longer one builds on a shorter.
"""

import argparse
import warnings
from pathlib import Path

import bayesmort as bm

SURFACE = bm.example("denmark", sex="male").select(ages=(70, 77), years=(2001, 2012))
STUDIES = {
    "lee-carter": (SURFACE, bm.LeeCarter()),
    "cbd": (SURFACE, bm.CBD()),
    "renshaw-haberman": (SURFACE, bm.RenshawHaberman()),
    "kimeldorf-jones": (bm.graduation.example(), bm.graduation.KimeldorfJones()),
}
FURTHER = {"dynamic-apc": (SURFACE, bm.DynamicAPC())}
SAMPLER = ("draws", "tune", "chains")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--models", nargs="+", choices=STUDIES | FURTHER, default=list(STUDIES))
parser.add_argument("--simulations", type=int, default=200)
for setting in SAMPLER:
    parser.add_argument(f"--{setting}", type=int, help="as for a fit")
parser.add_argument("--out", type=Path, default=Path("reports/output/calibration"))
parser.add_argument("--scheduler")
options = parser.parse_args()
warnings.simplefilter("ignore")

for name in options.models:
    data, model = (STUDIES | FURTHER)[name]
    settings = {"scheduler": options.scheduler, "store": options.out / "tasks", "random_seed": 1}
    settings |= {setting: getattr(options, setting) for setting in SAMPLER}
    result = bm.calibrate(data, model, simulations=options.simulations, **settings)
    result.ranks.to_csv(options.out / f"{name}_ranks.csv", index=False)
    result.status.to_csv(options.out / f"{name}_status.csv", index=False)
    print(result, result.summary().round(3).to_string(), sep="\n", end="\n\n")
