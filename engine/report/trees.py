"""The drawing of a model's tree, and the table of its nests."""

import math
from collections.abc import Sequence

from ..messages import Message
from ..spec.joint import offered_in
from ..spec.model import Model
from ..spec.tree import alternatives_under, top_level
from ..values.appraisal import Appraisal
from ..values.intervals import two_sided_p
from ..values.nests import TreeState
from .figure import Figure, Label, Series
from .table import P_VALUE, TEXT, Cell, Heading, Table, shown

ROOT = ""  # the key of the top of the tree


def tree_figure(model: Model, state: TreeState | None, title: str = "Tree", warnings: Sequence[Message] = ()) -> Figure:
    """Leaves stand side by side along the bottom. An alternative in several nests is drawn under each."""
    labels: list[Label] = []
    links: list[tuple[Label, Label]] = []
    leaves: list[str] = []

    def text_of(name: str) -> str:
        if name in model.alternatives:
            return f"{name}\n{state.shares[name]:.0%}" if state and name in state.shares else name
        if state is None or name not in state.figures:
            return name
        figure = shown(state.figures[name], ".3g" if model.kind == "heba" else ".3f")
        return f"{name}\n{'weight' if model.kind == 'heba' else 'θ ='} {figure}" + " (!)" * (name in state.faults)

    def place(key: str, text: str, below: Sequence[Label]) -> Label:
        leaves.extend([] if below else [key])
        x = sum(child.x for child in below) / len(below) if below else len(leaves) - 1
        y = max(child.y for child in below) + 1 if below else 0
        labels.append(Label(x, y, text, key, is_alert=bool(state and key in state.faults)))
        links.extend((labels[-1], child) for child in below)
        return labels[-1]

    def limbs(names: Sequence[str], offered: set[str], above: tuple[str, ...] = ()) -> list[Label]:
        """A faulty tree is drawn as far as it makes sense; estimating it says what is wrong."""
        drawn = [name for name in names if name not in above and offered.intersection(alternatives_under(model, name))]
        return [
            place(
                name,
                text_of(name),
                limbs(model.nests[name].members, offered, (*above, name)) if name in model.nests else [],
            )
            for name in drawn
        ]

    if model.joint.stated:
        scale = f"\nscale {state.scale:.3f}" if state and state.scale is not None else ""
        top = [
            place(
                ROOT, text, limbs(top_level(model), {a for a in model.alternatives if offered_in(model, a)[0] != other})
            )
            for text, other in (("Revealed\nscale 1", "stated"), (f"Stated{scale}", "revealed"))
        ]
    else:
        top = limbs(top_level(model), set(model.alternatives))
    place(ROOT, "Choice", top)
    notes = ["Under each alternative, the share of choices that it got."] if state else []
    if state and any(nest.shares for nest in model.nests.values()):
        notes.append("An alternative in several nests is drawn under each, with its whole share every time.")
    return Figure(
        title=title,
        x_label="",
        y_label="",
        series=[Series(kind="link", x=(parent.x, child.x), y=(parent.y, child.y)) for parent, child in links],
        labels=labels,
        notes=notes + ["(!) marks a θ that is out of range."] * bool(state and state.faults),
        warnings=warnings,
    )


def nests_table(model: Model, nests: Sequence[Appraisal], warnings: Sequence[Message]) -> Table:
    if model.kind == "heba":
        return Table(
            title="Nests",
            headings=(Heading("Nest", TEXT), Heading("Weight of its link"), Heading("Robust error")),
            rows=[(nest.name, nest.estimate, nest.robust_se) for nest in nests],
            notes=("The mean over people. It counts against the alternatives' own weights, exp(utility).",),
            warnings=warnings,
        )

    def row(nest: Appraisal) -> Sequence[Cell]:
        theta = math.nan if nest.estimate is None else nest.estimate
        t = (theta - 1) / nest.robust_se if nest.robust_se else math.nan
        is_plain = model.nesting == "normalised" and not model.nests[nest.name].shares and 0 < theta <= 1
        return (
            nest.name,
            theta,
            nest.robust_se,
            1 / theta if theta else None,
            t,
            two_sided_p(t),
            1 - theta**2 if is_plain else None,
        )

    return Table(
        title="Nests",
        headings=(
            *(Heading("Nest", TEXT), Heading("θ"), Heading("Robust error"), Heading("1/θ")),
            *(Heading("t against 1", ".2f"), Heading("p", P_VALUE), Heading("Correlation")),
        ),
        rows=list(map(row, nests)),
        notes=("θ = 1 is plain logit. The correlation, 1 − θ², holds in a normalised nest that shares no member.",),
        warnings=warnings,
    )
