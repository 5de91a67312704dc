"""Write the simulated tables of the bundled examples. A test checks that they are what this writes."""

from worthwhile.engine.model.file.reader import load_model
from worthwhile.engine.project.examples import EXAMPLES_FOLDER, examples
from worthwhile.engine.survey.simulate.examples import SIMULATED


def simulated_table(key: str) -> str:
    """The answers come from the example's last model."""
    survey = SIMULATED[key].survey(load_model(EXAMPLES_FOLDER / examples()[key].models[-1]))
    rows = ([column.cell(row) for column in survey.columns.values()] for row in range(len(survey)))
    return "".join(",".join(cells) + "\n" for cells in (list(survey.columns), *rows))


if __name__ == "__main__":
    for key in SIMULATED:
        (EXAMPLES_FOLDER / f"{key}.csv").write_text(simulated_table(key), encoding="utf-8", newline="\n")
