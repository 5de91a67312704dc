"""Who answers at random? Each person's fit, and the values with and without those who do no better than chance."""

from ..analysis.people.fit import people_fit
from ..analysis.people.tables import fit_figure, fit_summary, with_and_without_table
from ..model.spec.model import Model
from ..model.spec.study_options import People
from .context import StudyContext


def run(model: Model, _: People, context: StudyContext) -> None:
    if (analysis := context.starting_point(model)) is None:
        return
    found = people_fit(analysis, context.runner)
    context.messages += found.messages
    context.summary.append(fit_summary(found))
    context.figures |= found.figures()
    context.exhibits += [fit_figure(found), *(table for table in [with_and_without_table(found)] if table.rows)]
