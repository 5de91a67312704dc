import pytest
from surveys import refusal

from worthwhile.engine.model.edit.utilities import set_parameter
from worthwhile.engine.model.file.reader import load_model, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.spec.model import Parameter


def read(text):
    return parse_model(text.encode())


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("[data]\nchoise = 'c'", "unknown-key", "Did you mean 'choice'?"),
        ("[paramters]\nb = 0", "unknown-key", "Did you mean 'parameters'?"),
        ("[parameters]\nb = { strat = 1 }", "unknown-key", "[parameters.b]"),
        ("[parameters]\nb = '1'", "bad-value", "a number"),
        ("[parameters]\nb = nan", "bad-value", "a number"),
        ("[parameters]\nb = { fixed = true }", "bad-value", "fixed = 0"),
        ("[parameters]\nb = { start = 2, upper = 1 }", "bad-value", "[parameters] b"),
        ("[alternatives.a]\ncode = 1", "bad-value", "'utility' is missing"),
        ("alternatives = 3", "bad-value", "table"),
        ("[random]\nb = 'lognorml'", "bad-value", "Did you mean 'lognormal'?"),
        ("[random]\nb = { distribution = 'uniform', sd = 1 }", "unknown-key", "spread"),
        ("[estimation]\ndraws = 0", "bad-value", "from 1 to"),
        ("[estimation]\ndraws = 1e9", "too-large", "1,000,000"),
        ("[study]\nkind = 'gains-and-losses'\nreferense = 'A'", "unknown-key", "'reference'"),
        ("format = 2\n[anything]", "newer-format", "format 2"),
        ("[data\n", "bad-file", "line 1"),
    ],
)
def test_a_faulty_model_file_is_refused_with_its_place(text, code, words):
    found = refusal(read, text)
    assert found.code == code
    assert words in found.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_model_file_may_be_saved_by_any_editor(encoding):
    assert parse_model('name = "Zürich"\r\n'.encode(encoding)).name == "Zürich"


def test_the_reference_models_survive_being_written(shared):
    models = [load_model(path) for path in sorted((shared / "cases").glob("*mi*.toml"))]
    models += [load_model(shared / "cases" / f"{name}.toml") for name in ("swissmetro_latent_class", "travelmode_mnl")]
    assert len(models) > 3
    assert all(read(model_text(model)) == model for model in models)


def test_saving_over_a_model_file_keeps_its_comments():
    text = "# Why this model.\nformat = 1\nname = 'M'\n\n[parameters]\nb = 0  # per minute\n"
    changed = set_parameter(read(text), "c", Parameter(start=1, lower=0))
    written = model_text(changed, text)
    assert written.startswith(text)
    assert read(written) == changed
