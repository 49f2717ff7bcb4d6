"""The model of several populations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from bayesmort.models._age_curves import Level
from bayesmort.models._joint_design import JointDesign, Populations
from bayesmort.models._model import Description, Options
from bayesmort.models._options import documented, estimated_loading, periods
from bayesmort.models._terms import Reverting

if TYPE_CHECKING:
    import pymc as pm

    from bayesmort.inference import JointFit


@documented
class LiLee(Description):
    """Li-Lee: a Lee-Carter term common to several populations, and for each a level and a mean-reverting term.

    The populations' forecasts share their trend, so they do not drift apart.
    """

    __slots__ = ()
    _name = "Li-Lee"

    def __init__(
        self,
        *,
        likelihood: str = "poisson",
        smooth_loadings: bool = False,
        autocorrelated_steps: bool = False,
        **options: Unpack[Options],
    ) -> None:
        loading = estimated_loading(smooth_loadings)
        super().__init__(
            (Level(), *periods([loading], autocorrelated_steps), Reverting(loading=loading)), likelihood, options
        )

    def build(self, populations: Populations) -> pm.Model:
        """Give the PyMC model of the populations, whose observed `deaths` run population by population."""
        from bayesmort.models._joint_graph import build_joint_graph

        design = JointDesign(self._specification, populations)
        return build_joint_graph(design, self._specification.priors(design.first.age_centres))

    def fit(
        self,
        populations: Populations,
        *,
        draws: int = 1000,
        tune: int = 300,
        chains: int = 4,
        cores: int | None = None,
        random_seed: int | None = None,
        progressbar: bool = True,
    ) -> JointFit:
        """Sample the posterior of all the populations together.

        Parameters
        ----------
        populations : mapping of str to MortalityData, or list of MortalityData with distinct names
            They must have the same ages and years, but may miss different cells.
        draws, tune, chains, cores, random_seed, progressbar
            As for `LeeCarter.fit`.

        Returns
        -------
        JointFit
        """
        from bayesmort.inference._joint_fit import fit_jointly
        from bayesmort.inference._settings import SamplerSettings

        return fit_jointly(
            self, populations, SamplerSettings.checked(draws, tune, chains, cores, random_seed, progressbar)
        )
