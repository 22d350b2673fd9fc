"""Compressed and binary formats, pipes, and the columns that are returned apart."""

import bz2
import gzip
import io
import lzma
import os
import pickle
import sys
import zipfile
from pathlib import Path
from threading import Thread

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import matlab, savemat

from grsaa.files import read_samples, table

FRAME = pd.DataFrame({"dose": [2.5, 1.25, 0.5], "town": ["b", "a", "b"], "age": [75, 32, 40]})
VALUES = [[2.5, 75], [1.25, 32], [0.5, 40]]
CSV = FRAME.to_csv(index=False).encode()
ARRAYS = {name: np.array(FRAME[name].tolist()) for name in FRAME}


def saved(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def arrow():
    return pytest.importorskip("pyarrow", exc_type=ImportError)


TABLES = {
    "csv": lambda: CSV,
    "gzip": lambda: gzip.compress(CSV),
    "bz2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV.decode().encode("utf-16")),
    "zstd": lambda: arrow().compress(CSV, "zstd", asbytes=True),
    "zip": lambda: zipped({"d/": "", "d/data.csv": CSV, "__MACOSX/d/._data.csv": "\0"}),
    "xlsx": lambda: saved(FRAME.to_excel),
    "parquet": lambda: arrow() and saved(FRAME.set_axis([3, 9, 4]).to_parquet),
    "stata": lambda: saved(FRAME.to_stata),
    "stata 118 in gzip": lambda: gzip.compress(saved(FRAME.to_stata, version=118)),
    "records": lambda: saved(np.save, FRAME.to_records(False, {"town": "S1", "age": ">i4"})),
}
ARCHIVES = {
    "npz": lambda arrays: saved(np.savez_compressed, **arrays),
    "mat": lambda arrays: saved(savemat, arrays),
    "compressed mat": lambda arrays: saved(savemat, arrays, do_compression=True, oned_as="column"),
}


@pytest.mark.parametrize("form", TABLES)
def test_each_format_is_told_by_its_content(read, form):
    content = TABLES[form]()
    found = read(content)
    assert (found.columns, found.values.tolist()) == (["dose", "age"], VALUES)
    assert "'town'" in found.notes[0] + found.notes[-1]
    found = read(content, labels=["Town"], aside=["AGE"])
    assert (found.columns, found.aside["AGE"].tolist()) == (["dose"], [75, 32, 40])
    assert found.labels["Town"].tolist() == [0, 1, 0]
    assert not any("town" in note or "age" in note for note in found.notes)


@pytest.mark.parametrize("form", [*TABLES, *ARCHIVES][1:])
def test_a_file_that_is_cut_short_is_refused(read, form):
    content = TABLES[form]() if form in TABLES else ARCHIVES[form](ARRAYS)
    for end in (len(content) // 2, len(content) - 9):
        with pytest.raises(ValueError, match=r"data\.csv: "):
            read(content[:end], ["dose", "age"])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("form", ["csv", "gzip", "records", "zip"])
def test_a_pipe(tmp_path, form):
    os.mkfifo(pipe := tmp_path / "pipe")
    Thread(target=pipe.write_bytes, args=[TABLES[form]()], daemon=True).start()
    assert read_samples(pipe).values.tolist() == VALUES


@pytest.mark.parametrize("form", ARCHIVES)
def test_the_arrays_of_an_archive(read, form):
    matrix = np.array(VALUES)
    assert read(ARCHIVES[form]({"X": matrix, "seed": 7})).values.tolist() == VALUES
    content = ARCHIVES[form]({"X": matrix, "short": [1.0, 2.0], **ARRAYS})
    with pytest.raises(ValueError, match=r"several arrays: 'X', 'short'.*--sheet.*--columns"):
        read(content)
    assert read(content, ["2"], sheet="x").values.tolist() == [[75], [32], [40]]
    found = read(content, ["age", "X"], labels=["town"], aside=["dose"])
    assert (found.columns, found.values[1].tolist()) == (["age", "X[1]", "X[2]"], [32, 1.25, 32])
    assert (found.labels["town"].tolist(), found.aside["dose"][0]) == ([0, 1, 0], 2.5)
    assert read(content, sheet="X", labels=["town"]).values.tolist() == VALUES
    with pytest.raises(ValueError, match=r"'short' is \(2,\)"):
        read(content, ["X", "short"])


def test_a_matlab_struct_and_cell_array(read):
    content = saved(savemat, {"s": {"x": [1.5, 2.5], "who": np.array(["ab", "c"], dtype=object)}})
    found = read(content, labels=["s.who"])
    assert (found.values.tolist(), found.labels["s.who"].tolist()) == ([[1.5], [2.5]], [0, 1])


def test_matlab_4_and_a_struct_for_each_row(read):
    assert read(saved(savemat, {"a": np.array(VALUES)}, format="4")).values.tolist() == VALUES
    content = saved(savemat, {"s": FRAME[["dose", "age"]].to_records(index=False)})
    assert read(content, ["s.dose", "s.age"]).values.tolist() == VALUES


def test_a_matlab_function_handle_is_refused_as_such(read):
    # Only MATLAB can write one.
    if not (file := Path(matlab.__file__).parent / "tests/data/some_functions.mat").exists():
        pytest.skip("SciPy is installed without its test data")
    assert read(file.read_bytes(), ["b", "c"]).values.tolist() == [[52, 0]]
    with pytest.raises(ValueError, match="MATLAB's objects cannot be read"):
        read(file.read_bytes(), sheet="parabola")


def test_an_archive_of_several_files(read):
    content = zipped({"README": "hello", "data.csv": CSV})
    with pytest.raises(ValueError, match=r"\(--sheet\) from 'README', 'data.csv'"):
        read(content)
    assert read(content, sheet="data.csv").values.tolist() == VALUES


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_no_pickle_is_loaded(read):
    objects = np.array([Trap(), Trap()])
    for content in (gzip.compress(pickle.dumps(Trap())), saved(np.savez, a=objects)):
        with pytest.raises(ValueError, match="never loaded"):
            read(content)
    assert read(saved(np.savez, a=objects, b=VALUES)).values.tolist() == VALUES


def test_a_partitioned_folder(tmp_path):
    arrow()
    frame = FRAME.assign(site=["007", "7", "007"], rate=[0.5, 1.5, 0.5])
    frame.to_parquet(tmp_path, partition_cols=["town", "site", "rate"])
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / "README.md").write_text("hello")
    found = read_samples(tmp_path, labels=["site"])
    assert found.columns == ["dose", "age", "rate"]
    assert found.values.tolist() == [[1.25, 32, 1.5], [2.5, 75, 0.5], [0.5, 40, 0.5]]
    assert found.labels["site"].tolist() == [0, 1, 1]
    assert "README.md" in found.notes[-1]


def test_the_files_of_a_folder_are_read_in_order_and_must_agree(tmp_path):
    arrow()
    for part, value in ((2, 1), (10, 2.5)):
        pd.DataFrame({"x": [value]}).to_parquet(tmp_path / f"part.{part}.parquet")
    assert read_samples(tmp_path).values.tolist() == [[1], [2.5]]
    pd.DataFrame({"x": [3.5], "y": [1]}).to_parquet(tmp_path / "part.11.parquet")
    with pytest.raises(ValueError, match=r"row 0 .*column 2 \('y'\): the cell is empty"):
        read_samples(tmp_path)


def test_without_pyarrow(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ValueError, match="pip install pyarrow"):
        read(b"PAR1\x15\x04")


@pytest.mark.parametrize("form", [*TABLES, *ARCHIVES])
def test_the_limit_on_values_holds_in_every_format(read, monkeypatch, form):
    content = TABLES[form]() if form in TABLES else ARCHIVES[form](ARRAYS)
    monkeypatch.setattr(table, "MAX_VALUES", 5)
    with pytest.raises(ValueError, match="values is over the limit"):
        read(content, ["dose", "age"])


def test_the_limit_on_bytes_holds_for_what_is_unpacked(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_TEXT_BYTES", 100_000)
    for content in (b"1.5\n" * 50_000, saved(np.save, np.ones(50_000))):
        with pytest.raises(ValueError, match="MB is over the limit"):
            read(gzip.compress(content))


WRITE = {
    "csv": lambda frame: frame.to_csv(index=False),
    "parquet": lambda frame: arrow() and saved(frame.to_parquet),
    "npz": lambda frame: saved(np.savez, **{name: frame[name].to_numpy() for name in frame}),
}


@pytest.mark.parametrize("form", WRITE)
def test_codes_are_equal_exactly_where_labels_are(read, monkeypatch, form):
    monkeypatch.setattr("grsaa.files.text.delimited.CHUNK_CELLS", 2000)
    monkeypatch.setattr("grsaa.files.gathering.CHUNK_CELLS", 2000)
    groups = np.random.default_rng(0).integers(300, size=2500)
    frame = pd.DataFrame(
        {"x": 1.5, "id": 2**62 + groups, "day": groups.astype("datetime64[D]"), "real": groups / 7}
    )
    found = read(WRITE[form](frame), ["x", "real"], labels=["id", "day", "real"])
    assert found.values[:, 1].tolist() == (groups / 7).tolist()
    for codes in found.labels.values():
        assert codes.dtype == np.int64
        assert ((codes[:, None] == codes) == (groups[:, None] == groups)).all()
    frame.loc[2100, "day"] = pd.NaT
    with pytest.raises(ValueError, match=r"row 210[02]\b.*'day'.*the label is empty"):
        read(WRITE[form](frame), ["x"], labels=["day"])


def test_labels_in_a_text_are_as_written(read):
    found = read("g,x\n007,1\n7,2\n 7 ,3\nNA,4\n", labels=["1"])
    assert (found.labels["1"].tolist(), found.columns) == ([0, 1, 1, 2], ["x"])
    assert found.notes == ["took 'NA' in column 1 ('g') as a label, not as a gap"]
    damaged = b"\xef\xbb\xbfg,x\na\xe4,1\na\xf6,2\n"
    assert read(damaged, labels=["g"]).labels["g"].tolist() == [0, 1]


def test_columns_aside_get_the_usual_checks(read):
    found = read(saved(np.save, VALUES), ["1", "2"], aside=["2"])
    assert (found.values.tolist(), found.aside["2"].tolist()) == (VALUES, [75, 32, 40])
    assert read("x;w\n1;0,5\n", aside=["w"]).aside["w"].tolist() == [0.5]
    with pytest.raises(ValueError, match=r"row 3, column 2 \('w'\): 'NA'"):
        read("x,w\n1,2\n3,NA\n", aside=["w"])
    with pytest.raises(ValueError, match="no other column holds numbers"):
        read("w\n1\n", aside=["w"])


def test_a_stata_date_is_its_stored_number_when_named(read):
    days = pd.to_datetime(["2001-01-01", "2002-01-01"])
    frame = pd.DataFrame({"y": [1.5, 2.5], "year": days, "quarter": days})
    content = saved(frame.to_stata, convert_dates={"year": "ty", "quarter": "tq"})
    assert read(content).columns == ["y"]
    assert "holds dates; name it in --columns" in read(content).notes[-1]
    found = read(content, ["year", "quarter"])
    assert found.values.tolist() == [[2001, 4 * (2001 - 1960)], [2002, 4 * (2002 - 1960)]]
    assert "Stata stores for the dates in 'year', 'quarter'" in found.notes[-1]
    with pytest.raises(ValueError, match="no rows of numbers"):
        read(saved(frame[:0].to_stata))


def test_a_far_cell_of_a_workbook(read):
    book = openpyxl.Workbook()
    for row in (["y", "text", "note"], [0.5, "2,5", "a\n1\t2\t3"], [1.5, "3,5"]):
        book.active.append(row)
    assert read(saved(book.save), ["y", "text"], decimal=",").values.tolist() == [
        [0.5, 2.5],
        [1.5, 3.5],
    ]
    book.create_sheet("Far")["XFD100000"] = "end"
    assert read(saved(book.save), ["y"]).values.tolist() == [[0.5], [1.5]]
    with pytest.raises(ValueError, match="reaches to row 100,000 and column 16,384"):
        read(saved(book.save), sheet="Far")


def test_the_limit_on_values_heeds_the_memory_that_the_process_may_use(read, monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (100, 100))
    with pytest.raises(ValueError, match="over the limit of 4 "):
        read(CSV)
