"""Random tables, written as pandas, NumPy and R write them with their usual options."""

import csv
import io
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from grsaa.files import Format

NAMES = ["dose", "age", "x", "y", "x1", "x2", "Größe", "body.mass", "n_kids", "t", "m", "V1", "id"]
SPACED_NAMES = ["body mass", "price ($)", "dose, mg", "% fat", "wave 2"]
WORDS = ["a", "b", "control", "José", "x1", "F", "M", "north"]
SPACED_WORDS = ["New York", "Lee, Ann", "a;b", "Room 1", 'say "hi" now', "#3"]


@dataclass
class Written:
    """A text, the numeric columns that it holds, and the options that describe it in full."""

    text: str
    values: np.ndarray
    names: list[str] | None
    form: Format

    @property
    def is_two_tables(self):
        """One column of decimal commas can be, to the byte, two columns of whole numbers."""
        pattern = r'([^"\n;\t]*,[^"\n;\t]*\n)?(-?[0-9]+,[0-9]+\r?\n)+'
        if self.form.decimal == ",":
            return bool(re.fullmatch(pattern, self.text))
        # Or the first of the two can be R's row names, which have no name above them.
        is_one_column = self.values.shape[1] == 1
        return is_one_column and bool(re.fullmatch(r"[\w.]+\n([0-9]+,[0-9]+\n)+", self.text))


def pick(rng, *options):
    return options[rng.integers(len(options))]


def numbers(rng, rows):
    return pick(
        rng,
        lambda: rng.normal(size=rows),
        lambda: rng.normal(size=rows) * 10.0 ** rng.integers(-8, 9),
        lambda: rng.gamma(2, pick(rng, 1, 100), size=rows).round(rng.integers(1, 5)),
        lambda: rng.normal(size=rows).round(rng.integers(1, 4)),
        lambda: rng.integers(18, 90, size=rows),
        lambda: rng.integers(-5, 10 ** rng.integers(1, 7), size=rows),
        lambda: rng.integers(2, size=rows),
    )()


def random_frame(rng, *, only_numbers=False, spaces=True):
    rows = pick(rng, 2, 3, 5, 8, 12, 20, 30, 50) if rng.random() > 0.005 else 1100
    columns = [numbers(rng, rows) for _ in range(pick(rng, 1, 2, 2, 3, 3, 4, 6))]
    others = [
        lambda: rng.choice(WORDS + SPACED_WORDS * spaces, rows),
        lambda: rng.random(rows) < 0.5,
        lambda: pd.date_range("2024-01-30", periods=rows).strftime("%Y-%m-%d"),
    ]
    for other in others:
        if not only_numbers and rng.random() < 0.2:
            columns.insert(rng.integers(len(columns) + 1), other())
    names = rng.choice(NAMES + SPACED_NAMES * spaces, len(columns), replace=False).tolist()
    return pd.DataFrame(dict(zip(names, columns, strict=True)))


def _numeric(frame):
    return frame.select_dtypes("number")


def _rounded(values, form):
    return np.array([[float(form % value) for value in row] for row in values])


def by_pandas(rng):
    is_unnamed = rng.random() < 0.15
    frame = random_frame(rng, only_numbers=is_unnamed)
    if is_unnamed:
        frame.columns = range(frame.shape[1])
    rows = len(frame)
    frame.index = pick(
        rng,
        frame.index,
        frame.index,
        np.sort(rng.choice(3 * rows, rows, replace=False)),
        rng.permutation(rows),
        np.arange(rows) % (rows // 2 + 1),
        [f"r{i}" for i in range(rows)],
        pd.date_range("2024-01-01", periods=rows),
    )
    sep, decimal = pick(rng, *[(",", ".")] * 4, ("\t", "."), (";", ","), (";", "."), (" ", "."))
    header = rng.random() < 0.85
    # Without a header, an index is a column like any other.
    index = header and rng.random() < 0.5
    digits = pick(rng, None, None, None, "%.3f", "%.6g", "%.4e")
    text = frame.to_csv(
        sep=sep, decimal=decimal, header=header, index=index, float_format=digits,
        quoting=pick(rng, *[csv.QUOTE_MINIMAL] * 4, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL),
        lineterminator=pick(rng, "\n", "\r\n"),
    )  # fmt: skip
    numeric = _numeric(frame)
    values = numeric.to_numpy(dtype=float, copy=True)
    is_float = (numeric.dtypes == "float64").to_numpy()
    if digits and is_float.any():
        values[:, is_float] = _rounded(values[:, is_float], digits)
    names = list(map(str, numeric.columns)) if header else None
    return Written(text, values, names, Format(sep, decimal, header_row=int(header)))


def by_savetxt(rng):
    frame = random_frame(rng, only_numbers=True, spaces=False)
    digits = pick(rng, "%.18e", "%.18e", "%g", "%.3f", "%10.4f", "%s", "%d")
    delimiter = pick(rng, " ", " ", " ", ",", ",", "\t", ";", ", ")
    comments = pick(rng, "# ", "# ", "# ", "#", "% ", "")
    names = list(frame.columns) if rng.random() < 0.6 else None
    header = [pick(rng, delimiter, delimiter, " ", ", ").join(names)] if names else []
    if comments and rng.random() < 0.2:
        header.insert(0, pick(rng, "Simulated data", "seed 42", "Made on 2024-01-30, by hand"))
    footer = pick(rng, "end", "50 rows in all, no more") if comments and rng.random() < 0.1 else ""
    file = io.StringIO()
    np.savetxt(
        file, frame.to_numpy(dtype=float), digits, delimiter, header="\n".join(header),
        footer=footer, comments=comments,
    )  # fmt: skip
    form = Format(delimiter[0], ".", header_row=len(header) if names else 0)
    return Written(file.getvalue(), _rounded(frame.to_numpy(dtype=float), digits), names, form)


def r_number(value):
    """15 significant digits, in fixed notation unless the scientific is shorter."""
    mantissa, exponent = f"{value + 0.0:.14e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    digits = sum(map(str.isdigit, mantissa))
    fixed = f"{value + 0.0:.{max(0, digits - 1 - int(exponent))}f}"
    return min(fixed, f"{mantissa}e{exponent}", key=len)


def r_text(frame, function, sep, dec, quote, row_names, col_names):
    """What R's write.csv, write.csv2 or write.table makes of a data frame."""

    def word(text):
        escaped = text.replace('"', '\\"' if function == "write.table" else '""')
        return f'"{escaped}"' if quote else text

    def cell(value):
        if isinstance(value, bool | int):
            return str(value).upper()
        return word(value) if isinstance(value, str) else r_number(value).replace(".", dec)

    corner = [""] * (row_names and function != "write.table")
    lines = [list(map(word, [*corner, *frame.columns]))] * col_names
    for name, *row in frame.itertuples():
        lines.append([word(str(name))] * row_names + list(map(cell, row)))
    return "".join(sep.join(line) + "\n" for line in lines)


def r_call(rng):
    function = pick(rng, "write.csv", "write.csv2", "write.table", "write.table")
    sep, dec = {"write.csv": (",", "."), "write.csv2": (";", ",")}.get(function) or pick(
        rng, (" ", "."), (" ", "."), ("\t", "."), ("\t", "."), (",", "."), ("\t", ","), (" ", ",")
    )
    quote = rng.random() < 0.7
    frame = random_frame(rng, spaces=quote)
    rows = len(frame)
    frame.index = pick(
        rng,
        *[np.arange(1, rows + 1)] * 3,
        np.sort(rng.choice(3 * rows, rows, replace=False)) + 1,
        rng.permutation(rows) + 1,
        [f"r{i}" for i in range(rows)],
    )
    col_names = function != "write.table" or rng.random() < 0.85
    # Unquoted and without a header, row names are a column like any other.
    row_names = (quote or col_names) and rng.random() < 0.6
    return frame, function, sep, dec, quote, row_names, col_names


def by_r(rng):
    frame, _, sep, dec, _, _, col_names = call = r_call(rng)
    numeric = _numeric(frame)
    values = _rounded(numeric.to_numpy(dtype=float), "%.14e")
    names = list(numeric.columns) if col_names else None
    return Written(r_text(*call), values, names, Format(sep, dec, header_row=int(col_names)))


WRITERS = (by_pandas, by_savetxt, by_r)
