import numpy as np
import pandas as pd
import pytest

from grsaa.files import Format, read_samples

CLEAN = "name,Größe,y\nJosé,1.5,-2\nAnn,0.25,3e2\nBo,-1234.125,7\n"
VALUES = [[1.5, -2], [0.25, 300], [-1234.125, 7]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED = {
    "clean": CLEAN.encode(),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman")
    },
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "semicolons and decimal commas": GERMAN.encode("cp1252"),
    "sep line": f"sep=;\n{GERMAN}".encode(),
    "quoted decimal commas": (
        '"' + GERMAN.strip().replace(";", '","').replace("\n", '"\n"') + '"'
    ).encode(),
    "blank rows": ("\n" + CLEAN.replace("\nAnn", "\n\n,,\n  \nAnn") + "\n\n").encode(),
    "title": f"Survey of 2024, second wave\nExported:,2024\n\n{CLEAN}".encode(),
    "padded title": f"Survey;;\n{GERMAN}".encode(),
    "case and spaces": CLEAN.replace("Größe,y", " GRÖSSE , Y ").replace(",1.5", ", 1.5 ").encode(),
    "trailing delimiter": CLEAN.replace("\n", ",\n").encode(),
    "line break in a cell": CLEAN.replace("Ann", '"Ann\nLee"').encode(),
    "typographic minus": CLEAN.replace("-", "\u2212").encode(),
    "saved index": ",Größe,y\n0,1.5,-2\n1,0.25,300\n2,-1234.125,7\n".encode(),
}


@pytest.mark.parametrize("columns", [None, ["größe", "y"], ["2", "3"]])
@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it(read, form, columns):
    assert read(SAVED[form], columns).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.5,2\n3,4\n", [[1.5, 2], [3, 4]]),
        ("1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("Title\n1.5,2\n3,4\n", [[1.5, 2], [3, 4]]),
        ("1,5;2\n3;4,25\n", [[1.5, 2], [3, 4.25]]),
        ("a,1.5\nb,2\n", [[1.5], [2]]),
        ("xi\n0,5\n-0,25\n", [[0.5], [-0.25]]),
        ("# a b\n1.5 2\n3.0  4\n", [[1.5, 2], [3, 4]]),
        ("7", [[7]]),
    ],
)
def test_without_a_header_or_with_one_column(read, text, values):
    assert read(text).values.tolist() == values


def test_whatever_is_left_out_is_noted(read):
    notes = " ".join(read("Title\nname,x\na,1\n\nb,2\n").notes)
    assert all(part in notes for part in ("row 1", "'name'", "1 blank"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n\n3,\n", r"row 4, column 2 \('b'\): the cell is empty"),
        ("a,b\n1,2\n3\n4,5\n", r"row 3, column 2 \('b'\): the cell is empty"),
        ("a,b\n1,x\n3,4\n", r"row 2, column 2 \('b'\): 'x' is not a finite number"),
        ("x,2\n3,4\n5,6\n", r"row 1, column 1: 'x'"),
        ("a\nNA\n3\n", r"row 2, column 1 \('a'\): 'NA'"),
        ("a\n#DIV/0!\n3\n4\n", r"row 2, column 1 \('a'\): '#DIV/0!'"),
        ("a\nabout 1.5\n3\n4\n", r"row 2, column 1 \('a'\): 'about 1.5'"),
        ("a,b\n1,inf\n3,4\n", r"row 2, column 2 \('b'\): 'inf'"),
        ("a,b\n1,5%\n3,4%\n", r"row 2, column 2 \('b'\): '5%'"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "row 3, column 3: more cells"),
        ("a,b\n1,2\n3,4,,5,6\n6,7\n", "row 3, column 3: more cells"),
        ("a,b\n1,2,,5\n6,7\n8,9\n", "row 2, column 3: more cells"),
        ("a;b\n1,5;2,5\n3.5;4\n", r"row 3, column 1 \('a'\): '3.5'.*decimal mark"),
        ("a;b\n1.234;2\n5.678;4\n", r"row 2, column 1 \('a'\).*decimals or thousands"),
        ("a\tb\n1,234\t2\n", r"row 2, column 1 \('a'\).*decimals or thousands"),
        ("xi\n1,5\n2,25\n", "row 2, column 1: '1,5' may be one number or two"),
        ("0,1\n0.5,1.5\n", "row 1 .* may be column names or numbers"),
        ('n,a\n"x,1\ny,2\nz",3\nw,4\n', "row 2, column 1 .* takes in the rows below.*--multiline"),
        ('a,n\n1,"x\n2,y"\n3,w\n', "row 2, column 2 .* takes in the rows below"),
        ('n,a\nx,1\nw,5\n"y,2\nz,3\n', "row 4: a quotation mark is never closed"),
        ("a,b\n", "no rows of numbers"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0\0\0\0\1" * 3, "not a text table"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
    ],
)
def test_a_doubtful_file_names_the_place_and_cause(read, text, message):
    with pytest.raises(ValueError, match=f"data.csv: .*{message}"):
        read(text)


def test_options_settle_what_is_ambiguous(read):
    assert read("xi\n1,5\n", decimal=",").values.tolist() == [[1.5]]
    assert read("a;b\n1.234;2\n", decimal=".").values.tolist() == [[1.234, 2]]
    assert read("0,1\n0.5,1.5\n", header_row=1).values.tolist() == [[0.5, 1.5]]
    assert read("dose, mg\n1,5\n", decimal=",").values.tolist() == [[1.5]]
    assert read("\ufeff1.5\n2.5\n", encoding="utf-8").values.tolist() == [[1.5], [2.5]]
    assert read('a,n\n1,"x\n2,y"\n3,w\n', multiline=True).values.tolist() == [[1], [3]]


@pytest.mark.parametrize("order", [["y", "address"], ["address", "y"]])
def test_lines_of_prose_in_a_quoted_cell(read, order):
    frame = pd.DataFrame({"y": [1.5, 2.5, 3.5], "address": ["1 High St\nLeeds, UK", "x", "z"]})
    assert read(frame[order].to_csv(index=False)).values.tolist() == [[1.5], [2.5], [3.5]]


def test_an_unknown_or_repeated_name(read):
    with pytest.raises(ValueError, match="no column 'c'; the columns are 'a', 'A', 'b'"):
        read("a,A,b\n1,2,3\n", ["c"])
    with pytest.raises(ValueError, match="columns 1 and 2 are both named"):
        read("a,a\n1,2\n", ["a"])


def test_a_long_file_is_exact_and_its_rows_are_counted_across_chunks(read):
    values = np.random.default_rng(0).normal(size=(400_000, 2))
    text = pd.DataFrame(values, columns=["a", "b"]).to_csv(index=False)
    assert (read(text).values == values).all()
    with pytest.raises(ValueError, match="row 400002, column 2"):
        read(text + "1,oops\n")


def test_a_workbook(tmp_path):
    path, frame = tmp_path / "data.xlsx", pd.DataFrame(VALUES, columns=["x", "y"]).assign(who="a")
    with pd.ExcelWriter(path) as book:
        pd.DataFrame([["Read me"]]).to_excel(book, sheet_name="Notes", header=False, index=False)
        frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
    assert read_samples(path).values.tolist() == VALUES
    with pd.ExcelWriter(path, mode="a") as book:
        pd.DataFrame({"x": [1, "#DIV/0!", 2]}).to_excel(book, sheet_name="More", index=False)
    with pytest.raises(ValueError, match="choose a sheet"):
        read_samples(path)
    with pytest.raises(ValueError, match="row 3, column 1"):
        read_samples(path, form=Format(sheet="more"))


def test_an_array_file(tmp_path):
    path = tmp_path / "data.npy"
    np.save(path, VALUES)
    assert read_samples(path, ["2"]).values.tolist() == [[-2], [300], [7]]
    np.save(path, [1, np.nan])
    with pytest.raises(ValueError, match="row 1"):
        read_samples(path)
    np.save(path, np.array([{}]))
    with pytest.raises(ValueError, match="objects"):
        read_samples(path)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    for size, message in ((10**10, "values is over the limit"), (10**11, "MB is over the limit")):
        with path.open("w") as file:
            file.write("1.5,2\n" * 20_000)
            file.truncate(size)
        with pytest.raises(ValueError, match=message):
            read_samples(path)
