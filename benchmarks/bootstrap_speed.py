"""Compare a Poisson-bootstrap refit of Lee-Carter with the same refit by R's gnm, the engine of StMoMo, in one run.

    python benchmarks/bootstrap_speed.py DATA.csv [--replicates 30]

Ages 55-89. Both sides refit the same resampled deaths from the original estimates, and their deviances are compared.
gnm runs in its plain form, and in its faster form with the age levels eliminated. Our time is that of a whole
bootstrap of 1,000, the first fit, the resampling and the index process included; gnm's is that of its refits alone.
"""

import argparse
import io
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayesmort as bm
from bayesmort.classical import MaximumLikelihood

DRAWS, TARGET = 1000, 10
GNM = """
suppressMessages(library(gnm))
cells <- read.csv(file("stdin"))
cells$age <- factor(cells$age)
cells$year <- factor(cells$year)
refit <- function(form, data, start) {
  if (form == "plain") {
    gnm(deaths ~ -1 + offset(log(exposure)) + age + Mult(age, year),
        family = poisson, data = data, start = start, verbose = FALSE)
  } else {
    gnm(deaths ~ offset(log(exposure)) + Mult(age, year),
        eliminate = age, family = poisson, data = data, start = start, verbose = FALSE)
  }
}
set.seed(1)
for (form in c("plain", "eliminated")) {
  first <- coef(refit(form, cells, NULL))
  start <- c(if (form == "eliminated") attr(first, "eliminated"), first)
  for (column in grep("^replicate", names(cells))) {
    data <- transform(cells[c("age", "year", "exposure")], deaths = cells[[column]])
    seconds <- system.time(fit <- refit(form, data, start), gcFirst = FALSE)[["elapsed"]]
    cat(form, seconds, format(deviance(fit), digits = 12), "\\n")
  }
}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data")
    parser.add_argument("--replicates", type=int, default=30, help="refits by gnm")
    arguments = parser.parse_args()
    data = bm.read_table(arguments.data).select(ages=(55, 89))

    started = time.perf_counter()
    MaximumLikelihood(bm.LeeCarter(), intervals="poisson_bootstrap", draws=DRAWS).fit(data, random_seed=1)
    ours = (time.perf_counter() - started) / DRAWS
    print(f"bayesmort: {1000 * ours:.2f} ms a replicate")

    cells = data.deaths.to_dataframe().assign(exposure=data.central_exposure.to_series()).reset_index()
    samples = np.random.default_rng(1).poisson(cells["deaths"], (arguments.replicates, len(cells)))
    table = cells.assign(**{f"replicate{number}": deaths for number, deaths in enumerate(samples)}).to_csv(index=False)
    if not shutil.which("Rscript"):
        sys.exit("R is missing, so there is nothing to compare with.")
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder) / "refit.R").write_text(GNM)
        run = subprocess.run(["Rscript", script], input=table, capture_output=True, text=True)
    if run.returncode:
        sys.exit(f"gnm is missing or failed: {run.stderr}")
    theirs = pd.read_csv(io.StringIO(run.stdout), sep=r"\s+", names=["form", "seconds", "deviance"])
    method = MaximumLikelihood(bm.LeeCarter())
    deviances = [method.fit(bm.MortalityData.from_frame(cells.assign(deaths=deaths))).deviance for deaths in samples]
    for form, rows in theirs.groupby("form"):
        seconds, gap = rows["seconds"].median(), np.abs(rows["deviance"] - deviances).max()
        print(
            f"gnm, {form}: {1000 * seconds:.0f} ms, {seconds / ours:.0f} times as long (target {TARGET}); "
            f"deviances agree to {gap:.1g}"
        )


if __name__ == "__main__":
    main()
