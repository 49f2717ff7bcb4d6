"""bayesmort demo."""

from pathlib import Path

from bayesmort.cli import _options as options
from bayesmort.cli._file_options import Out, Sex, Writing
from bayesmort.cli._job import ForecastSettings, run_job
from bayesmort.data import example
from bayesmort.models._named import named_model


def demo(
    *,
    sex: Sex = "male",
    model: options.ModelName = "lee-carter",
    seed: options.Seed = 1,
    out: Out = Path("output/demo"),
    writing: Writing,
) -> None:
    """Run the whole job on the bundled Danish data, ages 55-89."""
    data = example("denmark", sex=sex).select(ages=(55, 89))
    sampler = options.given(random_seed=seed)
    run_job(data, named_model(model), sampler, ForecastSettings(), writing.to(out))
