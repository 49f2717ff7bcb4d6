"""What the studies on the Human Mortality Database share."""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import bayesmort as bm

CORE_MODELS = {"lee-carter": bm.LeeCarter(), "cbd": bm.CBD(), "renshaw-haberman": bm.RenshawHaberman()}
MODELS = CORE_MODELS | {
    "age-cohort": bm.AgeCohort(),
    "apc": bm.APC(),
    "m6": bm.M6(),
    "m7": bm.M7(),
    "m8": bm.M8(),
    "plat": bm.Plat(),
    "rh-cohort-loading": bm.RenshawHaberman(estimate_cohort_loading=True),
    "rh-no-curvature": bm.RenshawHaberman(cohort_curvature=False),
    "lc-negative-binomial": bm.LeeCarter(likelihood="negative_binomial"),
    "cbd-beta-binomial": bm.CBD(likelihood="beta_binomial"),
}


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="one folder a country, with Deaths_1x1.txt and Exposures_1x1.txt")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(CORE_MODELS))
    return parser


def populations(folder: Path, ages: tuple[int, int], years: tuple[int, int]) -> Iterator[bm.MortalityData]:
    for deaths, sex in product(sorted(folder.glob("*/Deaths_1x1.txt")), ("female", "male")):
        yield bm.read_hmd(deaths, deaths.with_name("Exposures_1x1.txt"), sex=sex, ages=ages, years=years)
