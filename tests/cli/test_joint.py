import json
from pathlib import Path

import pandas as pd

import bayesmort as bm
from tests.support import ROOT, grid_frame

QUICK = "--draws 20 --tune 50 --chains 2 --horizon 3 --seed 1"


def test_both_sexes_of_a_file_are_forecast_together(run):
    female = grid_frame(ages=range(76, 82))
    male = female.assign(deaths=female.deaths * 2)
    pd.concat([female.assign(sex="F"), male.assign(sex="M")]).to_csv("data.csv", index=False)
    assert run(f"forecast data.csv --model li-lee {QUICK} --out out --no-report").status == 3
    rates = pd.read_csv("out/rates.csv").pivot(index=["year", "age"], columns="population", values="median")
    assert (rates["male"] / rates["female"]).between(1.8, 2.2).all()
    assert list(json.loads(Path("out/summary.json").read_text())["populations"]) == ["female", "male"]
    assert run("report out/fit.nc").status == 3
    assert "forecast to 2017" in Path("out/report.html").read_text()
    assert "takes no --sex" in run("forecast data.csv --model li-lee --sex male").err


def test_the_model_file_runs(run):
    assert run(f"run {ROOT / 'models/li-lee.toml'} --no-report").status == 0
    assert list(bm.load("output/li-lee/fit.nc")) == ["female", "male"]
