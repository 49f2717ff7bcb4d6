"""Starting values from least squares on the crude rates."""

from typing import Any

import numpy as np

from bayesmort.models._age_curves import typical_rates
from bayesmort.models._design import Design
from bayesmort.models._dynamic_design import DynamicDesign
from bayesmort.models._joint_design import JointDesign

_SWEEPS = 10


def starting_values(design: Design) -> list[dict[str, Any]]:
    """Give one start for each mode that the posterior may have.

    A bend in the cohort effect can be traded against a tilt in the loadings, so a cohort model may have a mode with
    a small rough effect and others with a large smooth one, bent either way.
    """
    start = _least_squares(design)
    cohort = design.specification.cohort
    if cohort is None or not any(term.is_free for term in design.specification.periods):
        return [start]
    free = design.cohort_bases(cohort)[1]
    bend = np.linspace(-1, 1, len(design.birth_years)) ** (cohort.degree + 1)
    bend = free @ free.T @ (np.diff(bend) if cohort.integrated else bend)
    smooth = start if cohort.integrated else start | {"cohort_persistence": 0.97}
    return [start, *(smooth | {cohort.process_name: size * bend} for size in (0.4, -0.4))]


def dynamic_start(design: DynamicDesign) -> dict[str, Any]:
    """Start from each age's average, which is enough where the predictor is linear in the parameters."""
    crude, weights = _crude_predictor(design)
    level = _regress(crude, weights, np.ones(crude.shape[1])) - design.likelihood.link(
        typical_rates(design.age_centres)
    )
    return {"level_modes": level @ design.level_basis[0], "drift": 0.0}


def joint_start(design: JointDesign) -> dict[str, Any]:
    """Average the populations' own Lee-Carter fits for the common term, and start their own terms from what is left."""
    starts = [_least_squares(member) for member in design.members.values()]
    start = {name: np.mean([each[name] for each in starts], axis=0) for name in starts[0]}
    start["level"] = np.array([each["level"] for each in starts])
    paths = np.cumsum([np.append(0, each["drift"] + each["innovation"]) for each in starts], axis=1)
    return start | {"own_contrast": np.linalg.pinv(design.contrasts) @ (paths - paths.mean(axis=1, keepdims=True))}


def _crude_predictor(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Give the crude rates on the link's scale, and their weights, which leave out the shock years."""
    observed = design.observed
    deaths, exposure = design.on_surface(design.deaths, 0), np.where(observed, design.data.central_exposure, 0)
    weights = np.where(observed & ~np.isin(design.data.years, design.shock_years), deaths + 0.5, 0.0)
    return design.likelihood.link((deaths + 0.5) / (exposure + 0.5)), weights


def _least_squares(design: Design) -> dict[str, Any]:
    """Fit level and period terms roughly, one after the other. Cohort effects and variances start at their priors."""
    observed, specification = design.observed, design.specification
    residuals, weights = _crude_predictor(design)

    start: dict[str, Any] = {}
    if specification.level:
        start["level"] = _regress(residuals, weights, np.ones(observed.shape[1]))
        residuals = residuals - start["level"][:, None]
    for term in specification.periods:
        loading = term.shape(design.age_centres)
        if term.is_free:
            contrast = _leading_loading(residuals, weights) - loading
            if term.loading == "smooth":
                line, bends = design.smooth_basis()
                start[term.name("loading_tilt")] = np.mean(line * contrast)
                start[term.contrast_name] = np.linalg.lstsq(bends, contrast, rcond=0.01)[0]
            else:
                start[term.contrast_name] = contrast
            loading = loading + contrast
        index = _regress(residuals.T, weights.T, loading)
        residuals = residuals - np.outer(loading, index)
        steps = np.diff(index)
        start[term.name("drift")], start[term.name("innovation")] = steps.mean(), steps - steps.mean()
        if specification.level:
            start["level"] = start["level"] + loading * index.mean()
        else:
            start[term.name("period_mean")] = index.mean()
    return start


def _regress(values: np.ndarray, weights: np.ndarray, regressor: np.ndarray) -> np.ndarray:
    """Regress each row on `regressor`, and interpolate between rows that say nothing."""
    information = weights @ regressor**2
    known = np.flatnonzero(information > 0)
    slopes = ((weights * values) @ regressor)[known] / information[known]
    return np.interp(np.arange(len(values)), known, slopes)


def _leading_loading(residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Take the loading from the SVD, then shrink it toward equal loadings where the data are mostly noise."""
    count = len(residuals)
    by_age = np.sqrt(weights.mean(axis=1) + 0.5)
    loading = np.linalg.svd(np.where(weights > 0, residuals, 0) * by_age[:, None], full_matrices=False).U[:, 0] / by_age
    loading *= np.copysign(1, loading.sum()) / np.abs(loading).sum()
    for _ in range(_SWEEPS):
        index = _regress(residuals.T, weights.T, loading)
        loading = ((weights * residuals) @ index + count) / (weights @ index**2 + count**2)
        loading /= max(loading.sum(), 0.2 * np.abs(loading).sum())
    return loading + (1 - loading.sum()) / count
