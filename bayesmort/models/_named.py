"""Models by name, for the command line, model files and saved fits."""

from typing import Any

from bayesmort.data._errors import DataError, unknown_choice
from bayesmort.models._catalogue import MODELS
from bayesmort.models._composed import ComposedModel, composed_from_tables
from bayesmort.models._li_lee import LiLee
from bayesmort.models._model import Description, Model
from bayesmort.models._specification import Specification

JOINT_MODEL = LiLee._name.lower()


def named_model(name: str, **options: Any) -> Model:
    """Make a model of one population from its name."""
    key = name.lower()
    if key == ComposedModel._name.lower():
        return composed_from_tables(**options)
    if key == JOINT_MODEL:
        raise DataError("Li-Lee fits several populations together, and this takes a model of one. Choose another.")
    if key not in MODELS:
        raise unknown_choice("model", name, [*MODELS, JOINT_MODEL])
    return MODELS[key](**options)


def restore_model(specification: Specification) -> Description:
    """Give the model of a saved fit, with the terms it had when it was saved."""
    kinds: list[type[Description]] = [*MODELS.values(), ComposedModel, LiLee]
    model = object.__new__({kind._name: kind for kind in kinds}[specification.name])
    model._specification = specification
    return model
