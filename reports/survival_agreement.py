"""Compare exposures and deaths, age by age, with survSplit of R's package survival.

    python reports/survival_agreement.py oldmort.csv

The file has the columns enter, exit and event, as oldmort of the R package eha has. Needs Rscript.
"""

import io
import subprocess
import sys

import pandas as pd

import bayesmort as bm

R = """
lives <- read.csv(commandArgs(TRUE)[1])
lives$event <- as.logical(lives$event)
library(survival)
parts <- survSplit(Surv(enter, exit, event) ~ 1, lives, cut = 1:130)
sums <- aggregate(cbind(exposure = exit - enter, deaths = event) ~ floor(enter), parts, sum)
write.csv(sums, row.names = FALSE)
"""

path = sys.argv[1]
printed = subprocess.run(
    ["Rscript", "-e", R.strip().replace("\n", ";"), path], capture_output=True, text=True, check=True
)
theirs = pd.read_csv(io.StringIO(printed.stdout), index_col=0)
records = bm.experience.read_records(path, columns={"entry_age": "enter", "exit_age": "exit", "died": "event"})
ours = records.exposure().to_frame().set_index("age")[["exposure", "deaths"]]
print(f"{ours['exposure'].sum():,.3f} person-years and {ours['deaths'].sum():,} deaths at {len(ours)} ages")
print(f"Largest difference from R at any age:\n{ours.sub(theirs, fill_value=0).abs().max().to_string()}")
