"""Running nutpie on a transported density."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import nutpie
import xarray as xr
from nutpie.compile_pymc import CompiledPyMCModel
from rich import progress
from rich.console import Console

from bayesmort.inference import _kernels
from bayesmort.inference._transport import Transport

# Chains start more widely spread than the posterior, so that R-hat means something.
_START_SPREAD = 2.0
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def run_nuts(
    transport: Transport,
    *,
    draws: int,
    tune: int,
    chains: int,
    cores: int | None,
    target_accept: float,
    thin: int,
    seed: int,
    label: str | None,
) -> tuple[np.ndarray, xr.Dataset]:
    """Give draws of the unconstrained parameters, (chain, draw, parameter), and the sampler's statistics.

    Every `thin`-th draw is kept, and marked as diverging if any since the last one was. A `label` shows progress.
    """
    with _progress(label, chains * (tune + draws * thin)) as report:
        sampler = nutpie.sample(
            _as_nutpie_model(transport),
            draws=draws * thin,
            tune=tune,
            chains=chains,
            cores=cores,
            seed=seed,
            target_accept=target_accept,
            save_warmup=False,
            progress_bar=False,
            progress_callback=report,
            blocking=False,
        )
        try:
            trace = sampler.wait()
        except BaseException:
            # Left to itself, nutpie answers Ctrl-C by returning the draws so far as if they were all.
            sampler.cancel()
            raise
    kept = {"draw": slice(thin - 1, None, thin)}
    every = trace["sample_stats"].to_dataset()[list(_STATISTICS)].rename(_STATISTICS).drop_attrs()
    statistics = every.isel(kept).assign_coords(draw=np.arange(draws))
    statistics["diverging"] = ("chain", "draw"), every["diverging"].to_numpy().reshape(chains, draws, thin).any(axis=-1)
    return trace["posterior"]["point"].isel(kept).to_numpy(), statistics


def _as_nutpie_model(transport: Transport) -> CompiledPyMCModel:
    size = transport.size
    return CompiledPyMCModel(
        compiled_logp_func=_kernels.log_density,
        compiled_expand_func=_kernels.model_point,
        initial_point_func=lambda seed: np.random.default_rng(seed).uniform(-_START_SPREAD, _START_SPREAD, size),
        user_data=transport.header,
        # Keeps alive the arrays that the header points to.
        shared_data={"transport": transport},
        shared_var_keys={},
        n_expanded=size,
        shape_info=(["point"], [slice(0, size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        dims={},
        _n_dim=size,
        _shapes={"point": (size,)},
        _coords={},
    )


@contextmanager
def _progress(label: str | None, total: int) -> Iterator[Callable[[list[Any]], None] | None]:
    if label is None:
        yield None
        return
    columns = ("{task.description}", progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda chains: bar.update(task, completed=sum(chain.finished_draws for chain in chains))
        bar.update(task, completed=total)
