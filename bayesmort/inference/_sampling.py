"""From a density to posterior draws with a verdict, with no tuning asked of the user."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bayesmort.data._limits import require_memory
from bayesmort.inference._density import Density
from bayesmort.inference._diagnostics import MIN_ESS, Diagnostics, diagnose
from bayesmort.inference._laplace import fit_transport
from bayesmort.inference._nuts import run_nuts
from bayesmort.inference._settings import SamplerSettings

# A run that fails the verdict is repeated with smaller steps if it diverged, and longer if it mixed poorly.
_ACCEPTANCE_RATES = (0.7, 0.95, 0.99, 0.998, 0.9995)
# A posterior that departs further than these from a standard normal starts one or two rates up.
_DEPARTURES = (0.05, 10.0)
_MOST_RUNS = 4
# With fewer draws than this, failing to mix is the user's choice, as in a quick trial.
_DRAWS_WORTH_REPEATING = 4 * MIN_ESS


@dataclass(frozen=True)
class Posterior:
    """The last run's draws, and a record of every run."""

    draws: xr.Dataset
    statistics: xr.Dataset
    diagnostics: Diagnostics
    # The settings, the runs, and the seconds of those and of finding the mode, without compiling or diagnosing.
    record: dict[str, Any]


def sample_density(density: Density, name: str, seeds: np.random.SeedSequence, settings: SamplerSettings) -> Posterior:
    """Sample until the verdict passes or the remedies run out."""
    draws, tune, chains = settings.draws, settings.tune, settings.chains
    # The sampler's copy, the named variables and the diagnostics' ranks.
    needed = 6 * 8 * chains * draws * len(density.starts[0])
    require_memory(needed, f"Sampling {chains} chains of {draws:,} draws", "Use fewer draws or chains.")
    # The chains already fill the cores; and with one thread, sums come out the same on every run.
    with threadpool_limits(1):
        started = time.perf_counter()
        transport, rivals = fit_transport(density)
        care, thin = int(np.searchsorted(_DEPARTURES, transport.departure_from_normal())), 1
        seconds = time.perf_counter() - started

        runs: list[dict[str, Any]] = []
        for run_seed in seeds.generate_state(_MOST_RUNS):
            label = "Sampling again, more finely" if runs else f"Sampling {name}"
            started = time.perf_counter()
            points, statistics = run_nuts(
                transport,
                rivals,
                draws=draws,
                tune=tune * thin,
                chains=chains,
                cores=settings.cores,
                target_accept=_ACCEPTANCE_RATES[care],
                thin=thin,
                seed=int(run_seed),
                label=label if settings.progressbar else None,
            )
            seconds += time.perf_counter() - started
            posterior = density.to_dataset(points)
            diagnostics = diagnose(posterior, statistics)
            runs.append({"target_accept": _ACCEPTANCE_RATES[care], "thin": thin, "verdict": repr(diagnostics)})

            longer = not diagnostics._mixed and chains > 1 and draws * chains >= _DRAWS_WORTH_REPEATING
            finer = diagnostics.divergences > 0 and care + 1 < len(_ACCEPTANCE_RATES)
            if not (longer or finer):
                break
            care, thin = care + finer, thin * 2 if longer else thin
    record = {"draws": draws, "tune": tune, "chains": chains, "runs": runs, "seconds": seconds}
    return Posterior(posterior, statistics, diagnostics, record)
