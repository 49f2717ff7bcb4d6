"""What the studies of one annuity value share."""

import argparse

from _hmd import method

import bayesmort as bm


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", help="deaths and exposures; by default the bundled Danish data")
    parser.add_argument("--sex", default="male")
    parser.add_argument("--ages", type=int, nargs=2, default=(55, 89))
    parser.add_argument("--years", type=int, nargs=2)
    parser.add_argument("--model", type=method, default="lee-carter")
    parser.add_argument("--age", type=int, default=65)
    parser.add_argument("--interest", type=float, default=0.03)
    return parser


def read_data(options: argparse.Namespace) -> bm.MortalityData:
    data = bm.read_table(*options.files, sex=options.sex) if options.files else bm.example("denmark", sex=options.sex)
    return data.select(ages=tuple(options.ages), years=options.years and tuple(options.years))
