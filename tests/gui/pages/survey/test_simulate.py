import pytest
from surveys import TRUTH, answered, tables

from worthwhile.engine import estimate
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.read.reading import Reading
from worthwhile.engine.data.write import table_bytes
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.file.writer import model_text


def test_the_model_reads_what_the_buttons_save(user, tmp_path):
    table = {key: cells + 0.125 * key.startswith("cost") for key, cells in answered().items()}
    (tmp_path / "in.csv").write_bytes(table_bytes(from_frame(table), Reading(decimal="comma")))
    content = {**tables(data={"file": "in.csv", "decimal": "comma"}), "parameters": TRUTH}
    (model := tmp_path / "model.toml").write_text(model_text(model_from_tables(content)))
    user.open(model)
    user.go("Survey")
    user.tab("Simulate")
    user.choose("Truth", "the starting values")
    for kind, name in (("CSV", "out.csv"), ("Excel", "out.xlsx")):
        user.click(f"Save as {kind}")
        user.pick_file(tmp_path / name)
        found = estimate(model, tmp_path / name).parameters["b_cost"]
        assert found.estimate == pytest.approx(TRUTH["b_cost"], abs=0.04)
    assert (tmp_path / "out.xlsx").read_bytes().startswith(b"PK")
