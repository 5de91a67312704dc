"""The model families, one file each. Nothing outside this folder tells them apart by name."""

from importlib import import_module

from ...messages import InputError, listing, suggestion
from ..spec.model import Model
from .base import Family

# Each of these files has a `FAMILY`.
_FILES = ("logit", "probit", "elimination", "regret")
FAMILIES: dict[str, Family] = {
    family.name: family for family in (import_module(f"{__name__}.{name}").FAMILY for name in _FILES)
}
LOGIT, PROBIT, ELIMINATION = FAMILIES["logit"], FAMILIES["probit"], FAMILIES["heba"]


def family_of(model: Model) -> Family:
    """Return the model's family, and refuse a kind that is none."""
    if (kind := model.structure.kind) not in FAMILIES:
        remedy = suggestion(kind, FAMILIES, f"Use one of {listing(FAMILIES)}.")
        raise InputError("bad-value", f"There is no kind of model '{kind}'.", place="In [model] kind.", remedy=remedy)
    return FAMILIES[kind]
