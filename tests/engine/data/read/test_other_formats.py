"""R, SAS and Parquet files, and tables inside zip or gzip. All are written here."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile

import fastparquet
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from surveys import refusal
from workbooks import xlsx

from worthwhile.engine.data.read import packed
from worthwhile.engine.data.read.reading import Reading
from worthwhile.engine.data.read.table_file import read_table
from worthwhile.engine.project.data_file import DataFile

CSV = b"id,cost\n1,2.5\n2,4\n"
NA = -(2**31)


def cells(table):
    return {name: [column.cell(row) for row in range(len(table))] for name, column in table.columns.items()}


def notes(table):
    return [(message.level, message.code) for message in table.messages]


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def r_text(text):
    return struct.pack(">2i", 9, -1) if text is None else struct.pack(">2i", 0x8009, len(text.encode())) + text.encode()


def r_pairs(pairs):
    links = (struct.pack(">2i", 0x402, 1) + r_text(key.rstrip("_")) + value for key, value in pairs.items())
    return b"".join(links) + struct.pack(">i", 254)


def r(*values, **attributes):
    """A vector as R serialises it: of integers, doubles, texts, or other such vectors."""
    kind, pack = {
        int: (13, struct.Struct(">i").pack),
        float: (14, struct.Struct(">d").pack),
        str: (16, r_text),
        bytes: (19, bytes),
    }[type(values[0])]
    start = struct.pack(">2i", kind | 0x200 * bool(attributes), len(values))
    return start + b"".join(map(pack, values)) + (r_pairs(attributes) if attributes else b"")


def r_frame(**columns):
    return r(*columns.values(), names=r(*columns), class_=r("tbl_df", "tbl", "data.frame"))


def rds(value):
    return b"X\n" + struct.pack(">3i", 2, 0x40300, 0x20300) + value


def test_a_tibble_keeps_its_factors_labels_dates_and_gaps():
    frame = r_frame(
        mode=r(2, 1, NA, levels=r("bus", "métro"), class_=r("factor")),
        fare=r(2, 1, 2, levels=r("10", "25"), class_=r("ordered", "factor")),
        owns=r(1.0, 2.0, 9.0, labels=r(1.0, 2.0, names=r("Yes", "No")), label=r("Owns a car"), na_values=r(9.0)),
        day=r(0.0, 19_800.0, float("nan"), class_=r("Date")),
        at=r(90.0, 1e18, 0.0, class_=r("POSIXct", "POSIXt")),
        town=r("Bern", None, "Zürich"),
        idx=r_frame(person=r(7, 8, NA)),
        tags=r(r(1), r(2, 3), r("x")),
    )
    table = read_table(gzip.compress(rds(frame)))
    assert cells(table) == {
        "mode": ["métro", "bus", ""],
        "fare": ["25", "10", "25"],
        "owns": ["1", "2", ""],
        "day": ["1970-01-01", "2024-03-18", ""],
        "at": ["1970-01-01 00:01:30", "1e+18 s after 1970", "1970-01-01 00:00:00"],
        "town": ["Bern", "", "Zürich"],
        "idx.person": ["7", "8", ""],
    }
    assert table.columns["fare"].numbers.tolist() == [25, 10, 25]
    assert (table.columns["owns"].worded("2"), table.columns["owns"].description) == ("No", "Owns a car")
    assert notes(table) == [("note", "not-data")]


def test_the_data_frames_of_a_workspace_are_offered_like_sheets():
    objects = {"n": r(3), "pilot": r_frame(a=r(1)), "waves": r(r_frame(a=r(1.125, 250.0)), names=r("main"))}
    content = lzma.compress(b"RDX2\n" + rds(r_pairs(objects)))
    table = read_table(content)
    assert (table.sheets, table.sheet, len(table)) == (("pilot", "waves$main"), "waves$main", 2)
    assert notes(table) == [("warning", "sheet-assumed")]
    pilot = read_table(content, Reading(sheet="Pilot"))
    assert (len(pilot), pilot.messages) == (1, ())
    assert refusal(read_table, content, Reading(sheet="pilto")).code == "bad-table"
    restated = DataFile(content, table).restated(Reading()).dataset
    assert restated.columns["a"].numbers.tolist() == [1.125, 250]


@pytest.mark.parametrize(
    "write",
    [
        lambda frame, path: rdata.write_rda(path, {"survey": frame}, compression="bzip2"),
        lambda frame, path: rdata.write_rds(path, frame, file_format="ascii", compression=None),
        lambda frame, path: pyreadstat.write_xport(frame, str(path)),
        lambda frame, path: fastparquet.write(str(path), frame.astype({"cost": "float32", "town": "category"})),
    ],
    ids=["rda", "ascii rds", "xpt", "parquet"],
)
def test_a_format_is_told_by_its_content(write, tmp_path):
    frame = pd.DataFrame({"cost": [2.3, np.nan, -4], "town": pd.Series(["Zürich", "Bern", "Bern"], dtype=object)})
    write(frame, tmp_path / "table")
    table = read_table((tmp_path / "table").read_bytes())
    assert (cells(table), notes(table)) == ({"cost": ["2.3", "", "-4"], "town": ["Zürich", "Bern", "Bern"]}, [])


def test_parquet_keeps_its_index_gaps_and_long_identifiers(tmp_path):
    frame = pd.DataFrame(
        {
            "id": [2**53, 2**53 + 1],
            "age": pd.array([None, 30], dtype="Int64"),
            "member": pd.array([True, None], dtype="boolean"),
            "price": pd.Series(["£1,200.50", "£3"], dtype=object),
        }
    )
    fastparquet.write(str(tmp_path / "table"), frame.set_index("id"), compression="zstd")
    assert cells(read_table((tmp_path / "table").read_bytes())) == {
        "id": ["9007199254740992", "9007199254740993"],
        "age": ["", "30"],
        "member": ["1", ""],
        "price": ["1200.5", "3"],
    }


def test_spss_labels_on_text_are_kept(tmp_path):
    frame = pd.DataFrame({"mode": ["a", "A", "b"], "size": ["1", "2", "1"]})
    labels = {"mode": {"a": "Air", "A": "Auto"}, "size": {"1": "Small", "2": "Large"}}
    pyreadstat.write_sav(frame, str(tmp_path / "table"), variable_value_labels=labels)
    mode, size = read_table((tmp_path / "table").read_bytes()).columns.values()
    assert (mode.matches("auto").tolist(), size.matches("Small").tolist()) == ([0, 1, 0], [1, 0, 1])
    assert (mode.captioned("a"), mode.worded("b"), size.worded("2")) == ("Air (a)", "b", "Large")


def test_an_impossible_date_does_not_stop_a_stata_file(tmp_path):
    frame = pd.DataFrame({"cost": [1.5, 2], "day": [1.0, 1e9]})
    pyreadstat.write_dta(frame, str(tmp_path / "table"), variable_format={"day": "%td"})
    assert cells(read_table((tmp_path / "table").read_bytes()))["cost"] == ["1.5", "2"]


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda table: zipped({"data/survey.csv": table, "__MACOSX/data/._survey.csv": "x", "notes.pdf": "x" * 99}),
        lambda table: zipped({"survey.csv.gz": gzip.compress(table)}),
        lambda _: gzip.compress(xlsx({"Data": [["id", "cost"], [1, 2.5], [2, 4]]})),
    ],
)
def test_a_packed_table_reads_as_the_table(pack):
    table = read_table(pack(CSV))
    assert (cells(table), table.messages) == (cells(read_table(CSV)), ())


def test_the_tables_of_a_zip_file_are_offered_like_sheets():
    book = xlsx({"One": [["a", "b"], [1, 2]], "Two": [["a", "b"], [3, 4]]})
    content = zipped(
        {"README.txt": "Words. " * 2000, "main.csv": CSV + b"3,1\n" * 900, "pilot.csv": CSV, "b.xlsx": book}
    )
    table = read_table(content)
    assert (table.sheet, len(table), notes(table)) == ("main.csv", 902, [("warning", "sheet-assumed")])
    assert len(read_table(content, Reading(sheet="pilot.csv"))) == 2
    inner = read_table(content, Reading(sheet="b.xlsx/Two"))
    assert (cells(inner), inner.messages, inner.sheet in inner.sheets) == ({"a": ["3"], "b": ["4"]}, (), True)
    assert refusal(read_table, content, Reading(sheet="other.csv")).code == "bad-table"


@pytest.mark.parametrize("pack", [gzip.compress, lambda table: zipped({"survey.csv": table})])
def test_what_unpacks_to_too_much_is_refused(pack, monkeypatch):
    monkeypatch.setattr(packed, "MAX_UNPACKED", len(CSV) - 1)
    assert refusal(read_table, pack(CSV)).code == "too-large"


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CSV)[:-9],
        gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))),
        zipped({"a.pdf": "x", "b.pdf": "y"}),
        b"PAR1\x15\x00",
        bytes(12) + b"\xc2\xea\x81\x60" + bytes(99),
        rds(r(1, 2, 3)),
        rds(r_frame(a=r(1, 2), b=r(1))),
        rds(r_frame(a=r(1.0, 2.0)))[:-30],
    ],
    ids=["gzip", "deep", "zip", "parquet", "sas", "no frame", "ragged", "cut short"],
)
def test_a_file_without_a_sound_table_is_refused(content):
    assert refusal(read_table, content).code == "bad-table"
