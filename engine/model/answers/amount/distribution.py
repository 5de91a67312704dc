"""The distribution of a numeric answer: perhaps censored, truncated or banded, and tied to the choice."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ....arrays import Bools
from ....formula.functions import log, log_normal_cdf, power
from ....formula.graph import NAN, ONE, ZERO, Node, apply, constant, leaves, parameter, select, substitute
from ....formula.normal import FAR, log_normal_strip
from ....messages import InputError, Message, suggestion
from ...binding.checks import require_known
from ...binding.frame import Frame
from ...binding.scope import Context, Scope
from ...families import PROBIT, family_of
from ...families.base import BoundAlternative
from ...spec.answers import ChoiceLink, Response
from ...spec.model import Model, Parameter
from .bands import PLACE, Bands, flag, is_open
from .shapes import NORMAL_SHAPE, SHAPES
from .utility_difference import has_rival, lead_of

LARGEST_CORRELATION = 0.9999
_CERTAIN = 1e12  # the margin of an alternative that has no rival
_OF_THE_LEAD = ("lead", "expected_lead", "selection", "lead_correlation", "coefficients", "answers_only")


class AnswerDistribution(NamedTuple):
    """How an answer is distributed. Its error is correlated with a standard normal that the choice puts above
    -`margin`."""

    mean: Node
    sd: Node
    power: Node
    correlation: Node
    margin: Node


def first_step_name(name: str) -> str:
    return f"{name} (first step)"


def needs_first_step(model: Model) -> bool:
    response = model.response
    return bool(response and (response.link.selection or (response.link.unit and len(model.alternatives) > 2)))


def check_response(model: Model) -> None:
    response = model.response
    assert response is not None

    def refuse_if(is_wrong: object, cause: str, remedy: str) -> None:
        if is_wrong:
            raise InputError("bad-value", cause, place=PLACE, remedy=remedy)

    key = next((key for key in _OF_THE_LEAD if getattr(response.link, key)), None)
    refuse_if(key and not model.reads_choices, f"'{key}' needs a choice, and the model has none.", "Remove it.")
    is_plain = family_of(model).error and not model.nests
    refuse_if(
        key and not is_plain, f"'{key}' needs a logit without nests, or a probit.", "Remove it, or use one of those."
    )
    refuse_if(
        response.link.correlation and (family_of(model) is not PROBIT or not model.reads_choices),
        "'correlation' ties the answer to a probit choice, and the model has none.",
        "Make the model a probit, use 'lead_correlation' with a logit, or leave the correlation out.",
    )
    shape = SHAPES[response.error.distribution]
    refuse_if(
        shape is not NORMAL_SHAPE and (response.link != ChoiceLink() or response.error.power),
        f"A power, and any tie to the choice, need a normal answer, and this one is {shape.label.lower()}.",
        "Make it normal, or leave those out.",
    )
    correlations = [source for source in (response.link.correlation, response.link.lead_correlation) if source]
    refuse_if(len(correlations) > 1, "There is both 'correlation' and 'lead_correlation'.", "Keep one.")
    refuse_if(
        correlations and response.link.answers_only,
        "A correlation needs the choices in the likelihood, and 'answers_only' leaves them out.",
        "Keep one of the two.",
    )
    refuse_if(
        needs_first_step(model) and (model.random or model.classes or not response.link.answers_only),
        "'selection' and 'unit' use a first fit to the choices, so they need 'answers_only' and fixed tastes.",
        "Set answers_only, and take out random terms and classes; or use a correlation instead.",
    )
    for name in response.link.coefficients:
        if name not in model.parameters or model.parameters[name].fixed:
            remedy = suggestion(name, model.parameters, "Name a parameter of the utilities.")
            raise InputError("unknown-name", f"'{name}' is not an estimated parameter.", place=PLACE, remedy=remedy)


def bounded(model: Model, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """Keep a parameter that is itself the correlation inside (-1, 1), where the likelihood exists."""
    found = dict(parameters)
    if (name := correlation_parameter(model)) in found and not found[name].fixed:
        entry = found[name]
        lower = entry.lower if entry.lower > -1 else -LARGEST_CORRELATION
        upper = entry.upper if entry.upper < 1 else LARGEST_CORRELATION
        found[name] = replace(entry, lower=lower, upper=upper, start=min(max(entry.start, lower), upper))
    return found


def correlation_parameter(model: Model) -> str:
    response = model.response
    return ((response and (response.link.correlation or response.link.lead_correlation)) or "").strip(" `")


def answer_distribution(
    scope: Scope,
    frame: Frame,
    bands: Bands,
    alternatives: Sequence[BoundAlternative],
    latent: str | None,
    first_step: Mapping[str, float] | None,
) -> AnswerDistribution:
    """Return the distribution of the numeric answer in one class.

    `first_step` has the estimates from the choices alone. Without it they are further parameters.
    """
    model, response = scope.model, scope.model.response
    assert response is not None
    needed = bands.rows

    def read(source: str | None, what: str, default: Node = ZERO) -> Node:
        node = scope.formula(source, what, Context(None, latent)) if source else default
        require_known(frame, node, what, needed)
        return node

    def from_first_step(node: Node) -> Node:
        copies = {
            part: parameter(first_step_name(part.value)) if first_step is None else constant(first_step[part.value])
            for part in leaves([node], "parameter")
            if first_step is None or part.value in first_step
        }
        return substitute([node], copies)[0]

    distribution = AnswerDistribution(
        mean=read(response.error.mean, "the answer's mean"),
        sd=read(response.error.sd, "the answer's standard deviation"),
        power=read(response.error.power, "the answer's power", ONE),
        correlation=read(response.link.correlation or response.link.lead_correlation, "the correlation"),
        margin=constant(_CERTAIN),
    )
    if not (
        response.link.lead
        or response.link.expected_lead
        or response.link.selection
        or distribution.correlation is not ZERO
    ):
        return distribution
    lead, contested, error = lead_of(alternatives), has_rival(alternatives), family_of(model).error
    assert error is not None
    distribution = distribution._replace(
        margin=select(contested, error.to_normal(lead), _CERTAIN),
        correlation=distribution.correlation
        * (select(alternatives[0].chosen, 1, -1) if response.link.correlation else ONE),
    )
    if not (response.link.lead or response.link.expected_lead or response.link.selection):
        return distribution
    if (alone := needed & (frame.values(contested) == 0)).any():
        raise InputError(
            "bad-answer",
            "An answer says how far a choice was ahead, where nothing else was on offer.",
            place=frame.dataset.place(frame.rows[alone]),
            remedy="Check the availabilities, or leave those answers out.",
        )
    # An answer is in the units of the utilities as they are written, whatever the scale of its choice.
    unscaled = [
        alternative._replace(utility=scope.formula(entry.utility, "a utility", Context(alternative.name, latent)))
        for alternative, entry in zip(alternatives, model.alternatives.values(), strict=True)
    ]
    logsum = 1 / read(model.structure.scale, "the scale", ONE)
    if response.link.unit and len(alternatives) > 2:
        unit = read(response.link.unit, "the answer's unit")
        logsum = from_first_step(logsum) * unit / from_first_step(unit)
    own = {
        parameter(name): read(source, f"the answer's '{name}'") for name, source in response.link.coefficients.items()
    }
    plain, expected = substitute([lead_of(unscaled, logsum), lead + error.mean_if_chosen(lead)], own)
    mean = distribution.mean + read(response.link.lead, "the lead's coefficient") * plain
    mean += read(response.link.expected_lead, "the expected lead's coefficient") * expected
    if response.link.selection:
        selection = from_first_step(error.mean_if_chosen(lead))
        mean += read(response.link.selection, "the selection term's coefficient") * selection
    return distribution._replace(mean=mean)


def raised(answer: Node, exponent: Node, typical: float) -> Node:
    """Return the answer under its power, with its sign kept, and with the typical answer left where it is."""
    if exponent is ONE:
        return answer
    return select(apply("<", answer, 0), -typical, typical) * power(apply("abs", answer) / typical, exponent)


def band_log_probability(bands: Bands, distribution: AnswerDistribution, frame: Frame) -> Node:
    """Return ln of the answer's density, or of its band's probability, given the choice; 0 where there is none."""
    needed, is_correlated = bands.rows, distribution.correlation is not ZERO

    def standardised(end: Node, if_open: float) -> Node:
        end = bands.on_own_scale(end)
        z = (raised(end, distribution.power, bands.typical) - distribution.mean) / distribution.sd
        return select(flag(frame, is_open(end), needed), if_open, z)

    def band(low: Node, high: Node) -> Node:
        return (
            log_normal_strip(low, high, distribution.margin, distribution.correlation)
            if is_correlated
            else bands.shape.error.log_between(low, high, ZERO)
        )

    is_exact = flag(frame, apply("==", bands.low, bands.high), needed)
    z = standardised(bands.low, -FAR)
    density = bands.shape.error.log_density(z) - log(distribution.sd)
    if bands.shape.is_positive:
        density -= log(bands.low)
    if is_correlated:
        rest = apply("sqrt", 1 - distribution.correlation * distribution.correlation)
        density += log_normal_cdf((distribution.margin + distribution.correlation * z) / rest)
    if distribution.power is not ONE:
        _require_no_exact_zero(frame, bands, needed)
        density += log(distribution.power) + (distribution.power - 1) * log(apply("abs", bands.low) / bands.typical)
    found = density if is_exact is ONE else select(is_exact, density, band(z, standardised(bands.high, FAR)))
    if bands.floor is not None:
        found -= band(standardised(bands.floor, -FAR), constant(FAR))
    elif is_correlated:
        found -= log_normal_cdf(distribution.margin)
    if is_exact is ZERO:
        found = apply("if_less", 0, distribution.sd, found, NAN)  # as the density's logarithm would be
    return select(bands.when, found, 0)


def _require_no_exact_zero(frame: Frame, bands: Bands, needed: Bools) -> None:
    if (zeros := needed & (frame.values(bands.low) == 0) & (frame.values(bands.high) == 0)).any():
        raise InputError(
            "bad-answer",
            "An answer of exactly 0 has no density under a power.",
            place=frame.dataset.place(frame.rows[zeros]),
            remedy="Call the answers censored below at 0, or leave the power out.",
        )


def bias_warnings(response: Response) -> Iterator[Message]:
    is_corrected = response.link.selection or response.question.truncated_below
    if response.link.answers_only and response.link.lead and response.error.mean.strip() != "0" and not is_corrected:
        yield Message(
            level="warning",
            code="biased-method",
            cause="The naive regression is biased, and so is sign reversal with a habit term, which is the same fit: "
            "the chosen option is the one with the luckier error, so they invent habit and shrink every coefficient.",
            remedy="Quote the joint model, or add a selection term.",
        )
