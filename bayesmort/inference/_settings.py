"""What a user may ask of the sampler, checked before PyMC is loaded."""

import platform
import secrets
from dataclasses import dataclass
from importlib.metadata import version

from bayesmort.data._errors import check_seed, require_whole

# Clear of the streams of a forecast.
SAMPLER_STREAM = 1000
_MOST_DRAWS = 100_000
_LIBRARIES = ("bayesmort", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy")


@dataclass(frozen=True)
class SamplerSettings:
    """The arguments of `fit`. Make them with `checked`."""

    draws: int
    tune: int
    chains: int
    cores: int | None
    seed: int
    progressbar: bool

    @classmethod
    def checked(
        cls, draws: int, tune: int, chains: int, cores: int | None, seed: int | None, progressbar: bool
    ) -> "SamplerSettings":
        """Refuse what cannot be run, and draw a seed if there is none."""
        return cls(
            require_whole("draws", draws, 4, _MOST_DRAWS),
            require_whole("tune", tune, 10, _MOST_DRAWS),
            require_whole("chains", chains, 1, 64),
            None if cores is None else require_whole("cores", cores, 1, 1024),
            given_or_fresh(seed),
            progressbar,
        )


def given_or_fresh(seed: int | None) -> int:
    """Check a seed, or draw one."""
    return secrets.randbits(31) if seed is None else check_seed(seed)


def library_versions() -> dict[str, str]:
    """Give the versions on which a seed's draws depend."""
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
