"""The Excel simulator: what the file holds, and what LibreOffice makes of it after an edit."""

import io
import re
import shutil
import subprocess
import zipfile
from xml.sax.saxutils import escape

import pytest
from markets import KINDS, MARKET, PRODUCTS, changed, fit, markets, result, shares, simulator
from python_calamine import CalamineWorkbook
from surveys import refusal

from worthwhile.engine.analysis.forecast.market import workbook
from worthwhile.engine.progress import Monitor

FRONT = "xl/worksheets/sheet1.xml"


def written(kind, market=MARKET, **options):
    return workbook.simulator_bytes(simulator(fit(kind), **options), "m", markets(m=market), Monitor())


def front(content):
    rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name("Simulator").to_python()
    return {row[0]: row[1:] for row in rows}


def test_it_has_lists_formulas_and_a_chart_but_no_macros_and_text_stays_text():
    market = {**MARKET, "products": {"=1+1": PRODUCTS["ours"], '@x", "y': PRODUCTS["theirs"]}}
    content = written("traits", market, segment="income")
    rows, found = front(content), result(fit("traits"), market, segment="income")
    assert (rows["Product"], rows["Brand"][:2]) == (["=1+1", '@x", "y', "none"], ["Luxe", "=Smart*"])
    assert rows["Share"] == pytest.approx(shares(found.shares))
    assert rows["Share, income: 2"] == pytest.approx(shares(found.segments["2"]))
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        assert "xl/charts/chart1.xml" in parts.namelist()
        assert not any("vba" in name.lower() for name in parts.namelist())
        assert parts.read(FRONT).count(b'type="list"') == 5  # two brands, and whether each of three is on offer
        sheets = "".join(parts.read(name).decode() for name in parts.namelist() if "worksheets/sheet" in name)
    formulas = " ".join(re.findall(r"<f>(.*?)</f>", sheets))
    assert "SUMPRODUCT" in formulas
    assert not any(text in formulas for text in ("1+1", "Smart", "@x"))


def test_one_that_would_be_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(workbook, "MAX_CELLS", 1000)
    assert refusal(written, "mixed").code == "too-large"


def edited(content, path, cells):
    """Put entries in the first sheet, and drop every stored result, so that all must be worked out again."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            text = re.sub(r"</f><v>[^<]*</v>", "</f>", old.read(name).decode())
            for cell, entry in cells.items() if name == FRONT else ():
                inner = (
                    f' t="inlineStr"><is><t>{escape(entry)}</t></is>' if isinstance(entry, str) else f"><v>{entry}</v>"
                )
                text, count = re.subn(rf'<c r="{cell}".*?</c>', f'<c r="{cell}"{inner}</c>', text, count=1)
                assert count
            new.writestr(name, text)
    return path


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_recalculates_it_to_the_engines_shares_after_an_edit(tmp_path):
    after = changed("theirs", changed("ours", brand="=Smart*", price=22.5), brand="Luxe")
    del after["products"]["cheap"]
    entries = {"B7": "=Smart*", "B9": 22.5, "C7": "Luxe", "D6": "No"}
    cases = {kind: (kind, {}) for kind in KINDS} | {
        f"own {kind}": (kind, {"conditional": True}) for kind in ("classes", "mixed")
    }
    paths = [
        edited(written(kind, **options), tmp_path / f"{name}.xlsx", entries) for name, (kind, options) in cases.items()
    ]
    paths += [
        edited(written("logit"), tmp_path / f"{name}.xlsx", cells)
        for name, cells in (("typo", {"B7": "=Smart"}), ("far", {"B9": 90}))
    ]
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "out", *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=300)

    def recalculated(name):
        return front((tmp_path / "out" / f"{name}.xlsx").read_bytes())

    for name, (kind, options) in cases.items():
        ours, theirs, none = shares(result(fit(kind), after, **options).shares)
        gap = 0.005 if kind == "mixed" else 1e-6
        assert recalculated(name)["Share"] == pytest.approx([ours, theirs, 0, none], abs=gap), name
    assert any("from its list" in words for words in recalculated("typo"))
    assert not any(isinstance(share, float) for share in recalculated("typo")["Share"])
    assert any("beyond the range" in words for words in recalculated("far"))
