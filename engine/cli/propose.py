"""Print or save the model file that the window would propose for a table."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..data.dataset import Dataset
from ..data.detect.joins import guess_design, guess_own_design, guess_people
from ..data.join.design import MEANINGS, DesignJoin, check_join
from ..data.join.joined import Joined
from ..data.read.reading import FILE_NOTES
from ..files import write_bytes
from ..messages import InputError, listing
from ..model.edit.proposal.first_model import guess_notes, require_complete
from ..model.file.reader import load_model
from ..model.spec.model import Model
from ..model.spec.source import DataSource
from ..output.formats.text import printable
from ..project.data_file import DataFile
from ..project.inputs import data_path, joined, side_keys
from ..project.opening import MODEL_SUFFIX, proposal_for, relative_to
from ..project.project import file_keys, with_file_keys
from .common import USABLE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, metavar="TABLE", help="the survey, or a model file whose [data] names it")
    parser.add_argument("--design", type=Path, metavar="FILE", help="the design, for a survey with a column per task")
    parser.add_argument("--products", type=Path, metavar="FILE", help="the products whose numbers the design holds")
    parser.add_argument("--people", type=Path, metavar="FILE", help="a table of the people's traits")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="save it there, in UTF-8, and print nothing")


def _whole(path: Path) -> str:
    """There is no knowing in which folder a printed model file will be saved."""
    return path.resolve().as_posix()


def _start(path: Path) -> Model:
    """Return a model that says no more than how its tables are read and joined."""
    if path.suffix.lower() != MODEL_SUFFIX:
        return Model(name=path.stem, data=DataSource(file=_whole(path)))
    given = load_model(path)
    model = Model(name=given.name, data=given.data)
    return with_file_keys(
        model, {key: _whole(data_path(path.parent, key)) for key in (model.data.file or "", *file_keys(model))}
    )


def _lines(
    model: Model, remarks: Iterable[str], survey: Dataset, sides: dict[str, Dataset], folder: Path | None
) -> Iterator[str]:
    """Yield the model file. Saved in a `folder`, it names its tables from there."""
    from ..model.file.writer import model_text

    yield from (f"# {printable(remark)}" for remark in remarks)
    design, table = model.data.design or DesignJoin(), ""
    if folder:
        model = with_file_keys(model, {key: relative_to(Path(key), folder) for key in file_keys(model)})
    for line in model_text(model).removesuffix("\n").split("\n"):
        table, key = line if line.startswith("[") else table, line.partition(" =")[0]
        if table == "[data.design]" and key in design.gaps:
            columns = (survey if key in ("answers", "version") else sides[design.file or ""]).columns
            yield f"# GAP: name {MEANINGS[key]}. There are {printable(listing(columns, 60))}."
        yield line


def run(options: argparse.Namespace) -> int:
    if options.products and not options.design:
        remedy = "Give the table that says which products each task showed, with --design."
        raise InputError("bad-option", "A list of products needs a design.", remedy=remedy)
    model = _start(options.table)
    reading = model.data.reading
    survey = DataFile.read(Path(model.data.file or ""), reading=reading).table(reading)
    design, products, people = (path and _whole(path) for path in (options.design, options.products, options.people))
    sides = {key: DataFile.read(Path(key)).dataset for key in (*side_keys(model), design, products, people) if key}
    given, output = model.data, options.output

    def put_out(model: Model, remarks: Iterable[str]) -> None:
        text = "\n".join(_lines(model, remarks, survey, sides, output and output.parent))
        if output:
            write_bytes(output, f"{text}\n".encode())
        else:
            print(text)

    if design:
        listed = (products, sides[products]) if products else None
        model = model.with_data(design=guess_design(survey, sides[design], design, listed))
    elif not given.design:
        model = model.with_data(design=guess_own_design(survey, reading.decimal))
    remarks = ["The columns by which the tables are joined are a guess. Check them below."]
    remarks *= bool(people or model.data.design != given.design)
    if model.data.design and model.data.design.gaps:
        put_out(model, ["Fill in each gap below, then run 'worthwhile propose' on this file."])
        check_join(model.data.design)
    dataset = joined(model, survey, None, sides)
    model, layout = proposal_for(model, dataset)
    require_complete(layout)
    if people:
        model = model.with_data(people=guess_people(dataset, sides[people], people, layout.person))
        dataset = joined(model, survey, None, sides)
    notes = [message for message in dataset.messages if message.code in FILE_NOTES]
    messages = (*notes, *(dataset.reports if isinstance(dataset, Joined) else ()), *guess_notes(layout))
    put_out(model, [*remarks, *(message.text for message in messages)])
    return USABLE
