"""Print the model file that the window would propose for a table."""

import argparse
from pathlib import Path

from ..data.detect.joins import guess_design, guess_people
from ..data.detect.review import read_layout
from ..data.join.joined import Joined
from ..data.read.reading import FILE_NOTES
from ..model.edit.proposal import doubts, proposed_anew, require_complete
from ..model.spec.model import Model
from ..model.spec.source import DataSource
from ..output.formats.text import printable
from ..project.data_file import DataFile
from ..project.inputs import joined
from .common import USABLE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, metavar="TABLE", help="the survey")
    parser.add_argument("--design", type=Path, metavar="FILE", help="the design, for a survey with a column per task")
    parser.add_argument("--people", type=Path, metavar="FILE", help="a table of the people's traits")


def run(options: argparse.Namespace) -> int:
    from ..model.file.writer import model_text

    # Whole paths, as there is no knowing in which folder the model file will be saved.
    file, design, people = (
        path and path.resolve().as_posix() for path in (options.table, options.design, options.people)
    )
    survey = DataFile.read(options.table).dataset
    sides = {key: DataFile.read(Path(key)).dataset for key in (design, people) if key}
    source = DataSource(file=file, design=guess_design(survey, sides[design], design) if design else None)
    model = Model(name=options.table.stem, data=source)
    dataset = joined(model, survey, None, sides)
    layout = read_layout(dataset)
    require_complete(layout)
    model = proposed_anew(model, dataset, layout)
    if people:
        join = guess_people(dataset, sides[people], people, layout.person)
        model = model.with_data(people=join)
        dataset = joined(model, survey, None, sides)
    if design or people:
        print("# The columns by which the tables are joined are a guess. Check them below.")
    notes = [message for message in dataset.messages if message.code in FILE_NOTES]
    for message in (*notes, *(dataset.reports if isinstance(dataset, Joined) else ()), *doubts(layout)):
        print(f"# {printable(message.text)}")
    print(model_text(model), end="")
    return USABLE
