"""Running nutpie on a transported density."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import xarray as xr
from rich import progress
from rich.console import Console

from bayesmort.inference._deferred import deferred
from bayesmort.inference._transport import Transport

# Importing ArviZ takes longer than most fits, and nutpie needs it only to wrap a trace, which is taken raw here.
with deferred("arviz"):
    import nutpie
    from nutpie.compile_pymc import CompiledPyMCModel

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
    rivals: list[np.ndarray],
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
    # A chain starts in each rival mode. If it stays there, R-hat shows that the modes were not weighed.
    rivals = rivals[: chains // 2]
    groups = [(np.zeros(transport.size), chains - len(rivals)), *((rival, 1) for rival in rivals)]
    settings = {"draws": draws * thin, "tune": tune, "cores": cores, "target_accept": target_accept}
    kept = slice(thin - 1, None, thin)
    points, steps, done = [], [], 0
    with _progress(label, chains * (tune + draws * thin)) as show:
        for number, (start, count) in enumerate(groups):
            model = _as_nutpie_model(transport, start)
            trace = _sample(model, partial(show, done), chains=count, seed=seed + number, **settings)
            points += [_column(chain, "point").reshape(-1, transport.size)[-draws * thin :][kept] for chain in trace[0]]
            steps += trace[1]
            done += count * (tune + draws * thin)
    every = {
        name: np.array([_column(chain, theirs)[-draws * thin :] for chain in steps])
        for theirs, name in _STATISTICS.items()
    }
    statistics = xr.Dataset(
        {name: (("chain", "draw"), values[:, kept]) for name, values in every.items()},
        {"chain": np.arange(chains), "draw": np.arange(draws)},
    )
    statistics["diverging"] = ("chain", "draw"), every["diverging"].reshape(chains, draws, thin).any(axis=-1)
    return np.array(points), statistics


def _column(chain: Any, name: str) -> np.ndarray:
    column = pa.array(chain.column(name))
    return (column.flatten() if hasattr(column, "flatten") else column).to_numpy(zero_copy_only=False)


def _sample(
    model: CompiledPyMCModel, show: Callable[[list[Any]], None], **settings: Any
) -> tuple[list[Any], list[Any]]:
    """Give each chain's points and its statistics, as Arrow tables."""
    sampler = nutpie.sample(
        model,
        **settings,
        save_warmup=False,
        progress_bar=False,
        progress_callback=show,
        blocking=False,
        return_raw_trace=True,
    )
    try:
        return sampler.wait().get_arrow_trace()
    except BaseException:
        # Left to itself, nutpie answers Ctrl-C by returning the draws so far as if they were all.
        sampler.cancel()
        raise


def _as_nutpie_model(transport: Transport, start: np.ndarray) -> CompiledPyMCModel:
    size = transport.size
    return CompiledPyMCModel(
        compiled_logp_func=transport.kernels.log_density,
        compiled_expand_func=transport.kernels.model_point,
        initial_point_func=lambda seed: start + _START_SPREAD * np.random.default_rng(seed).uniform(-1, 1, size),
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
def _progress(label: str | None, total: int) -> Iterator[Callable[[int, list[Any]], None]]:
    if label is None:
        yield lambda done, chains: None
        return
    columns = ("{task.description}", progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done, chains: bar.update(task, completed=done + sum(chain.finished_draws for chain in chains))
        bar.update(task, completed=total)
