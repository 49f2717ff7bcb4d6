"""The methods by the names that the command line, model files and saved files use."""

from dataclasses import MISSING, fields
from typing import Any

import pandas as pd

from bayesmort.data import DataError
from bayesmort.data._errors import unknown_choice
from bayesmort.graduation._bayesian_whittaker import BayesianWhittakerHenderson
from bayesmort.graduation._glm import GLM
from bayesmort.graduation._information import MinimumInformation
from bayesmort.graduation._junction import SmoothJunction
from bayesmort.graduation._kimeldorf_jones import ExactKimeldorfJones, KimeldorfJones
from bayesmort.graduation._laws import LAWS
from bayesmort.graduation._local import Kernel, MovingAverage, VanBroekhoven
from bayesmort.graduation._method import TABLE_OPTIONS, Method
from bayesmort.graduation._parametric import GivenTable, Law, Relational
from bayesmort.graduation._splines import PSpline, Spline
from bayesmort.graduation._whittaker import WhittakerHenderson
from bayesmort.models._priors import prior_from_dict

METHODS: dict[str, type[Method]] = {
    kind._name: kind
    for kind in (
        KimeldorfJones,
        ExactKimeldorfJones,
        WhittakerHenderson,
        BayesianWhittakerHenderson,
        PSpline,
        Spline,
        GLM,
        Law,
        Relational,
        SmoothJunction,
        MovingAverage,
        Kernel,
        VanBroekhoven,
        MinimumInformation,
        GivenTable,
    )
}


def option_names(name: object) -> list[str]:
    """Give the options of a method. A law's own name stands for `Law` with that law."""
    if not isinstance(name, str) or name not in (*METHODS, *LAWS):
        raise unknown_choice("method", name, (*METHODS, *LAWS))
    return [option.name for option in fields(METHODS.get(name, Law)) if name in METHODS or option.name != "law"]


def named_method(name: str, options: dict[str, Any]) -> Method:
    """Make a method from plain values."""
    known = option_names(name)
    for option in options:
        if option not in known:
            raise unknown_choice(f"option of {name}:", option, known)
    kind = METHODS.get(name, Law)
    if any(option.default is MISSING and option.name not in options for option in fields(kind)):
        raise DataError(f"{name} needs a table. Give one with --standard, or as standard in a model file.")
    if isinstance(options.get("priors"), dict):
        options = options | {"priors": {key: prior_from_dict(key, prior) for key, prior in options["priors"].items()}}
    return kind(**options, **({} if name in METHODS else {"law": name}))


def describe_method(method: Method) -> dict[str, Any]:
    """Write a method in plain values, with every option, so that a later change of default cannot alter it."""
    options = method._options()
    for name, value in options.items():
        if isinstance(value, pd.Series):
            options[name] = {"name": value.name, "ages": value.index.tolist(), "q": value.tolist()}
        elif name == "priors" and value:
            options[name] = {key: prior._to_dict() for key, prior in value.items()}
    return {"name": method._name, "options": options}


def restore_method(stored: dict[str, Any]) -> Method:
    """Undo `describe_method`."""
    options = {
        name: pd.Series(value["q"], value["ages"], name=value["name"]) if name in TABLE_OPTIONS and value else value
        for name, value in stored["options"].items()
    }
    return named_method(stored["name"], options)
