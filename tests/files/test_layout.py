"""Headers, indices, comments and number forms of text tables."""

import io

import numpy as np
import pandas as pd
import pytest

DOSES = [2.5, 1.25, 0.5]
ROWS = "2.5 75\n1.25 32\n0.5 40\n"
COMMAS = ROWS.replace(" ", ",")
TABLE = [[2.5, 75], [1.25, 32], [0.5, 40]]


def labelled(header, *labels, rows=COMMAS):
    return header + "\n" + "".join(map(str.__add__, labels, rows.splitlines(keepends=True)))


FORMS = {
    "savetxt": "# dose age\n" + ROWS,
    "MATLAB": "% dose age\n" + ROWS,
    "MATLAB with commas": "% dose,age\n" + COMMAS,
    "mark without a space": "#dose age\n" + ROWS,
    "mark and a tab": "#\tdose\tage\n" + ROWS.replace(" ", "\t"),
    "commas in the header only": "# dose, age\n" + ROWS,
    "spaces in the header only": "# dose age\n" + COMMAS,
    "a word before the names": "# columns: dose age\n" + ROWS,
    "comments all round": "# seed 42\n# dose age\n#\n2.5 75\n# 9 9\n1.25 32\n0.5 40\n# a b c d\n",
    "more comments than the head": "# 1 2 3\n" * 1200 + "dose,age\n" + COMMAS,
    "units": "dose,age\nmg,years\n" + COMMAS,
    "units in brackets": "dose age\n[mg] [-]\n" + ROWS,
    "units with a gap": "dose,age\nmg/kg,\n" + COMMAS,
    "units in a comment": "# dose age\n# mg years\n" + ROWS,
    "filtered index": labelled(",dose,age", "0,", "3,", "4,"),
    "shuffled index": labelled(",dose,age", "7,", "2,", "2,"),
    "index of times": labelled(",dose,age", "0.0,", "0.5,", "1.0,"),
    "index of two levels": labelled(",,dose,age", "1,1,", "1,2,", "2,1,"),
    "index moved to the end": "dose,age,\n2.5,75,0\n1.25,32,3\n0.5,40,4\n",
    "index saved twice": labelled(",Unnamed: 0,dose,age", "0,4,", "1,6,", "2,9,"),
    "index under two headers": labelled(",A,A\n,dose,age\nid,,", "0,", "1,", "5,"),
    "column named #": labelled("#\tdose\tage", "1\t", "2\t", "3\t", rows=ROWS.replace(" ", "\t")),
    "write.table": labelled('"dose" "age"', '"1" ', '"5" ', '"3" ', rows=ROWS),
    "write.table, no quotes": labelled("dose age", "1 ", "2 ", "3 ", rows=ROWS),
    "write.table, commas": labelled('"dose","age"', '"1",', '"2",', '"3",'),
    "printed frame": labelled("   dose  age", "0  ", "3  ", "4  ", rows=ROWS),
    "text between spaces": labelled("id dose age", "x ", '"y z" ', "w ", rows=ROWS),
    "labels that start with #": labelled("id,dose,age", "#1,", "# b,", "#ff0,"),
    "line breaks in cells": labelled("id;dose;age", *['"a\nb";'] * 3, rows=ROWS.replace(" ", ";")),
    "a short title over a marked header": "Source,Ann\n# dose,age,who\n"
    + COMMAS.replace("\n", ",a\n"),
    "single quotes": "'dose' 'age'\n" + ROWS,
    "single quotes and row names": labelled("'','dose','age'", "1,", "2,", "3,"),
    "Fortran": " dose age\n  2.5D+00  7.5d1 \n  0.125D+01  32\n  5D-01  4.0D+01\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_the_names_stand_over_their_own_columns(read, form):
    table = read(FORMS[form])
    assert (table.columns, table.values.tolist()) == (["dose", "age"], TABLE)
    assert read(FORMS[form], ["dose"]).values[:, 0].tolist() == DOSES


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (",0\n0,5.1\n1,4.9\n", [[5.1], [4.9]]),
        (",0,1\na,3,4\nb,5,6\n", [[3, 4], [5, 6]]),
        (",2019,2020\n0,3,4\n1,5,6\n", [[3, 4], [5, 6]]),
        ("0,1,2\n0.5,1,2\n1.5,3,4\n", [[0.5, 1, 2], [1.5, 3, 4]]),
        ("2.5 1\n1.25 0\n3 1\n", [[2.5, 1], [1.25, 0], [3, 1]]),
        ("1 20\n3 40\n", [[1, 20], [3, 40]]),
        ('"1" 2,5 3\n"2" 1,25 4\n', [[2.5, 3], [1.25, 4]]),
        ("1, 2\n3, 4\n", [[1, 2], [3, 4]]),
        (",b\n2.5,1\n0.5,2\n", [[2.5, 1], [0.5, 2]]),
        ("# my results\n0 1.5 2\n1 2.5 3\n", [[0, 1.5, 2], [1, 2.5, 3]]),
        ("seat,x\n1D2,5\n3D4,6\n", [[5], [6]]),
        ("x\n1.234\n2.500\n", [[1.234], [2.5]]),
        ("A,1950,1990\nB,2001,1987\n", [[1950, 1990], [2001, 1987]]),
        ("A,1,2,3\nB,5,6,8\n", [[1, 2, 3], [5, 6, 8]]),
        ("born,died\n1950,1990\n3,4\n", [[1950, 1990], [3, 4]]),
    ],
)
def test_numbers_are_told_from_names_and_indices(read, text, values):
    assert read(text).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "message", "option", "values"),
    [
        ("0\n5.1\n4.9\n", "names or numbers", {"header_row": 1}, [[5.1], [4.9]]),
        ("0\n3\n", "names or numbers", {"header_row": 0}, [[0], [3]]),
        ("id,2019,2020\na,1.5,2.5\n", "names or numbers", {"header_row": 1}, [[1.5, 2.5]]),
        ("day,0\n2024-01-01,5.1\n", "names or numbers", {"header_row": 1}, [[5.1]]),
        ("a,sales,sales\n,2019,2020\nb,1,2\n", "names or numbers", {"header_row": 2}, [[1, 2]]),
        ("x\n1,234\n13,000\n950\n", "or thousands", {"decimal": ","}, [[1.234], [13], [950]]),
        ("x\n1.234\n13.000\n950\n", "or thousands", {"decimal": "."}, [[1.234], [13], [950]]),
        ("1,234\n13,000\n", "or thousands", {"decimal": ","}, [[1.234], [13]]),
        ("1 234\n5 678\n", "several numbers", {"delimiter": " "}, [[1, 234], [5, 678]]),
        ("a,b\n1,2,3\n4,5,6\n", "may be row names", {"header_row": 1}, [[2, 3], [5, 6]]),
        ("Title\n7\t2.5\n4\t5\n", "may be row names", {"header_row": 0}, [[7, 2.5], [4, 5]]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, text, message, option, values):
    flag = next(iter(option)).replace("_", "-")
    with pytest.raises(ValueError, match=f"{message}.*--{flag}"):
        read(text)
    assert read(text, **option).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("x\n1,234,567\n2,345,678\n950\n", None, "'1,234,567' is not a finite number"),
        ("x\n1,234,567\n2,345,678\n", None, "'1,234,567' may be several"),
        ("x\n1,234.5\n13,020.25\n", None, "'1,234.5'"),
        ("x\n1 234\n13 000\n", None, "'1 234' is not a finite number"),
        ("x\n5 kg\n300 g\n", None, "no column holds numbers"),
        ("x\n< 5\n< 6\n", None, "'< 5' is not a finite number"),
        ("a,b\n1,2\n#N/A,#N/A\n3,4\n", None, "row 3, column 1 .*'#N/A'"),
        ("a\n1\n#####\n3\n4\n", None, "row 3, column 1 .*'#####'"),
        ("a b c\n1.5 2 3\n1.5  3\n1 2 3\n", ["b"], "row 3: fewer cells"),
        ("# body mass age\n" + ROWS, ["mass"], "no column 'mass'.*skipped row 1"),
        ("# a b\n1.5 2\n# gap\n3 x\n4 5\n", None, "row 4, column 2"),
        ("x\n2,8\n1,6\n3,2\n5,1\n4,4\n", ["x"], "may be one number or two"),
        ("a,b\n1,5\n2,no\n", ["b"], "'no' is not a finite number"),
        ("a,b\n1,TRUE\n2,NA\n", ["b"], "row 3, column 2 .*neither true nor false"),
        ("a,b\n1,5\n2,Main St\n", None, "'Main St' is not .* leave it out with --columns"),
        ("a\nmissing\n3\n4\n", ["a"], "row 2, column 1 .*'missing'"),
        ("# name: a\n 1.5 2\n 3 4\n\n# name: b\n 5 6\n", None, "Octave"),
    ],
)
def test_what_would_be_misread_is_refused(read, text, columns, message):
    with pytest.raises(ValueError, match=message):
        read(text, columns)


@pytest.mark.parametrize("words", [("TRUE", "FALSE"), ("True", "False"), ("T", "F"), ("yes", "no")])
def test_truth_values_are_read_when_named(read, words):
    text = '"","dose","cured"\n"1",2.5,{}\n"2",1.5,{}\n'.format(*words)
    assert read(text, ["cured", "dose"]).values.tolist() == [[1, 2.5], [0, 1.5]]
    assert read(text).columns == ["dose"]
    assert "name it in --columns to read them as 1 and 0" in read(text).notes[-1]


@pytest.mark.parametrize("gap", ["", "pending"])
def test_a_column_whose_numbers_start_late_is_not_dropped(read, gap):
    start = "a,b\n" + f"1.5,{gap}\n" * 1100
    assert read(start).columns == ["a"]
    with pytest.raises(ValueError, match=r"row 2, column 2 \('b'\).* from row 1102 on"):
        read(start + "1.5,7\n")


def test_very_many_columns_beside_one_of_text(read):
    header = ",".join(f"x{i}" for i in range(1100))
    assert read(f"who,{header}\n" + ('"a\nb"' + ",1.5" * 1100 + "\n") * 2).values.shape == (2, 1100)


@pytest.mark.parametrize("seed", range(40))
def test_a_header_of_years_or_steps_is_never_a_sample(read, seed):
    rng = np.random.default_rng(seed)
    width = rng.integers(1, 7)
    forms = [2000 + np.arange(width), 2020 - 5 * np.arange(width), np.arange(400.5, 406)]
    names = [*forms, np.sort(rng.choice(70, width, replace=False)) + 1950.0][seed % 4]
    counts = rng.poisson(3, (6, len(names))) / rng.choice([1, 2])
    rows = [
        ["country", *names],
        *([f"c{i}", *map("{:g}".format, row)] for i, row in enumerate(counts)),
    ]
    text = "".join(",".join(map(str, row[seed % 3 == 0 :])) + "\n" for row in rows)
    with pytest.raises(ValueError, match=r"names or numbers.*--header-row 1"):
        read(text)
    assert read(text, header_row=1).values.tolist() == counts.tolist()


@pytest.mark.parametrize("line", ["Measured in the lab", "b1 = 1 2.5", "Smith, 1979; table 2"])
@pytest.mark.parametrize("lines", [6, 1500])
def test_nothing_above_a_given_header_counts(read, line, lines):
    found = read(f"{line}\n" * lines + "Data:  dose  age\n" + ROWS, header_row=lines + 1)
    assert (found.columns, found.values.tolist()) == (["dose", "age"], TABLE)


def test_a_long_preamble_names_the_option(read):
    with pytest.raises(ValueError, match="--header-row"):
        read("Measured in the lab\n" * 6 + "Data: dose age\n" + ROWS)


def test_a_name_in_single_quotes_is_found_with_or_without_them(read):
    found = read("'body mass' 'age'\n" + ROWS, ["'age'", "body mass"])
    assert found.values[0].tolist() == [75, 2.5]


PLOTS = {"text": list("aabbccdd"), "numbers": [1, 1, 2, 2, 5, 5, 9, 9]}
PLOTS["dates"] = pd.to_datetime(PLOTS["numbers"], unit="D")
STATISTICS = [{"kg": ["mean", "max"]}, {"kg": ["mean"], "tall": ["mean"]}, {"kg": ["mean"]}]


@pytest.mark.parametrize("write", ["to_csv", "to_excel"])
@pytest.mark.parametrize("levels", [[None, None], ["what", "how"]])
@pytest.mark.parametrize("statistics", STATISTICS)
@pytest.mark.parametrize("keys", [*PLOTS, "text dates"])
def test_columns_of_two_levels(read, keys, statistics, levels, write):
    plots = pd.DataFrame(PLOTS).assign(kg=[1.5, 2.5, 3.5, 4.5, 2, 3, 6, 7], tall=np.arange(8) ** 2)
    frame = plots.groupby(keys.split()).agg(statistics).rename_axis(columns=levels)
    getattr(frame, write)(file := io.BytesIO())
    is_merged = write == "to_excel" and "max" in statistics["kg"]
    for name in ["kg"] if "tall" in statistics else ["mean", "kg"][: 1 + is_merged]:
        assert read(file.getvalue(), [name]).values[:, 0].tolist() == [2, 4, 2.5, 6.5]
    values = read(file.getvalue()).values
    assert values[:, -frame.shape[1] :].tolist() == frame.to_numpy().tolist()


def test_a_level_that_repeats_one_word_over_no_index(read):
    assert read("plot,kg,tall\n,mean,mean\na,2,7\nb,4,1\n", ["kg"]).values.tolist() == [[2], [4]]


@pytest.mark.parametrize("index", ["", "plot,,\n"])
def test_a_level_of_numbers_names_the_option(read, index):
    text = f",kg,kg\n,1,5\n{index}a,2,7\nb,4,1\n"
    with pytest.raises(ValueError, match=r"names or numbers.*--header-row 2"):
        read(text)
    assert read(text, header_row=2).values.tolist() == [[2, 7], [4, 1]]


@pytest.mark.parametrize(
    "start",
    [",x,y\na,,\n", "Title,,\nn,x,y\na,,\n", "n,x,y\na,NA,NA\nb,,\n", "n,x,y\na,lost,lost\n"],
)
def test_a_first_sample_with_gaps_is_no_level_of_names(read, start):
    with pytest.raises(ValueError, match=r"column 2 \('x'\)"):
        read(start + "c,1.5,2\nd,4,7\ne,3,1\n", ["x"])
