"""Rows of totals and means are known by their values, and samples are not taken for them."""

import io
import os

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.worksheet.table import Table

from tests.files.writers import numbers, pick

SEEDS = int(os.environ.get("GRSAA_SEEDS", 60))
FARMS = pd.DataFrame({"farm": list("abcdefgh"), "tonnes": [3, 5, 4, 6, 2, 7, 5, 4]})
SHOPS = pd.DataFrame(
    {
        "land": list("NNNNNSSSSSS"),
        "town": list("aaabbcccdde"),
        "sales": [120.5, 88.25, 301, 45.5, 210, 99.75, 150, 72.5, 260, 31.25, 184],
        "staff": [4, 3, 9, 2, 7, 4, 5, 3, 8, 1, 6],
    }
)
SHOP_VALUES = SHOPS[["sales", "staff"]]


def with_rows(frame, at, *rows):
    lines = frame.to_csv(index=False).splitlines()
    return "\n".join([*lines[: at + 1], *rows, *lines[at + 1 :]]) + "\n"


def assert_caught(read, content, samples, columns=None, row=r"\d+"):
    with pytest.raises(ValueError, match=rf"row {row}\b.*--totals drop.*--totals keep"):
        read(content, columns)
    found = read(content, columns, totals="drop")
    assert found.values.tolist() == samples.to_numpy().tolist()
    assert any(note.startswith("left out row") for note in found.notes)


def is_doubted(table):
    return any("--totals" in note for note in table.notes)


def test_the_margins_of_a_pivot_table(read):
    pivot = FARMS.pivot_table(index="farm", aggfunc="sum", margins=True)
    assert_caught(read, pivot.to_csv(), FARMS[["tonnes"]], ["tonnes"], row=10)
    kept = read(pivot.to_csv(), ["tonnes"], totals="keep")
    assert (kept.values.tolist(), kept.notes) == (pivot.to_numpy().tolist(), [])


@pytest.mark.parametrize("at", [0, 8])
@pytest.mark.parametrize(
    "label", ["Total", "Total (all shops)", "Total général", "Totaal", "合計", ""]
)
def test_a_total_under_any_label(read, label, at):
    assert_caught(read, with_rows(FARMS, at, f"{label},36"), FARMS[["tonnes"]], row=at + 2)


@pytest.mark.parametrize("at", [3, 4, 5, 6])
def test_one_subtotal_between_rows(read, at):
    text = with_rows(FARMS, at, f"Subtotal,{FARMS.tonnes[:at].sum()}")
    assert_caught(read, text, FARMS[["tonnes"]], row=at + 2)


def subtotalled(frame, keys, is_above):
    groups = frame.groupby(keys[0]) if keys else ()
    rows = [subtotalled(group, keys[1:], is_above) for _, group in groups] or [frame]
    total = frame[SHOP_VALUES.columns].sum().to_frame().T
    return pd.concat([total, *rows] if is_above else [*rows, total])[frame.columns]


@pytest.mark.parametrize("is_above", [False, True])
@pytest.mark.parametrize("keys", [["land"], ["town"], ["land", "town"]])
def test_subtotals_of_every_level(read, keys, is_above):
    assert_caught(read, subtotalled(SHOPS, keys, is_above).to_csv(index=False), SHOP_VALUES)


def test_a_group_that_starts_with_equal_rows(read):
    groups = pd.DataFrame([[3.6, 18.4, 5.1], [4.2, 4.2, 16.6], [7.5, 7.7, 28.1]])
    rows = groups.assign(total=groups.sum(axis=1).round(1)).stack()
    assert_caught(read, rows.to_frame("x").to_csv(index=False), groups.stack().to_frame())


def test_a_total_that_was_sorted_among_the_rows(read):
    assert_caught(read, with_rows(SHOPS, 5, "World,,1562.75,52"), SHOP_VALUES, row=7)


@pytest.mark.parametrize("total", ["1562.8,52", "1563,52", "1600,52", "1562.75,", "1562.75,4.73"])
def test_a_total_that_is_rounded_or_partial(read, total):
    assert_caught(read, with_rows(SHOPS, 11, f",,{total}"), SHOP_VALUES, row=13)


@pytest.mark.parametrize("names", [["mean"], ["sum", "mean"], ["mean", "sum"]])
def test_a_mean_alone_or_beside_a_total(read, names):
    summary = SHOP_VALUES.agg(names).round(2).assign(land=names)
    assert_caught(read, pd.concat([SHOPS, summary]).to_csv(index=False), SHOP_VALUES)


def test_a_mean_below_other_summaries(read):
    summary = SHOP_VALUES.agg(["min", "max", "mean"]).round(2)
    with pytest.raises(ValueError, match="row 15 may be"):
        read(pd.concat([SHOPS, summary]).to_csv(index=False))


def test_columns_that_are_not_used_give_a_total_away(read):
    frame = pd.concat([SHOP_VALUES, SHOP_VALUES.agg(["sum"])]).eval("rate = sales / staff").round(2)
    assert_caught(read, frame.to_csv(index=False), frame[["rate"]][:-1], ["rate"])


def test_a_dropped_row_needs_no_label_or_weight(read):
    text = with_rows(SHOPS, 11, ",,1562.75,")
    found = read(text, labels=["town"], aside=["staff"], totals="drop")
    assert found.aside["staff"].tolist() == SHOPS.staff.tolist()
    assert found.labels["town"].tolist() == pd.factorize(SHOPS.town)[0].tolist()


def test_the_totals_row_of_a_workbooks_table(read):
    book = openpyxl.Workbook()
    for row in (list(SHOPS), *SHOPS.to_numpy().tolist(), ["Ergebnis", None, None, 52]):
        book.active.append(row)
    book.active.add_table(Table(displayName="Shops", ref="A1:D13", totalsRowCount=1))
    book.save(file := io.BytesIO())
    assert_caught(read, file.getvalue(), SHOP_VALUES, row=13)


@pytest.mark.parametrize(
    "text",
    [
        "n,a\nx,1\ny,2\nTotal,3\n",
        "n,a\nx,5\nSumme,5\n",
        "n,a\nAnn,3\nBo,6\nCy,4\nMean,4\n",
        "n,a\nAnn,0\nBo,0\nCy,1\nDi,0\nsum,1\n",
        with_rows(FARMS, 8, "Average,4.5"),
    ],
)
def test_a_labelled_last_row_that_may_be_chance_is_never_read_in_silence(read, text):
    truth = pd.read_csv(io.StringIO(text)).iloc[:, 1:].to_numpy().tolist()
    try:
        doubted = is_doubted(read(text))
    except ValueError as error:
        doubted = "--totals" in str(error)
    assert doubted
    assert read(text, totals="drop").values.tolist() == truth[:-1]
    assert read(text, totals="keep").values.tolist() == truth


HONEST = {
    "a category called average": FARMS.assign(farm=[*"abcdefg", "average"], tonnes=range(8, 0, -1)),
    "one, two, three": pd.DataFrame({"x": [1, 2, 3]}),
    "small counts": pd.DataFrame({"x": [2, 1, 3, 1, 4, 2]}),
    "zeros": pd.DataFrame({"x": [0] * 9, "y": 0}),
    "rare claims": pd.DataFrame({"x": [0, 0, 517.25, 0, 0, 517.25]}),
    "a factorial design": pd.DataFrame({"a": [0, 0, 2.5, 2.5], "b": [0, 7.5, 0, 7.5]}),
    "even steps": pd.DataFrame({"t": np.pi * np.arange(50), "u": np.e * np.arange(1, 51)}),
    "doublings": pd.DataFrame({"size": 2 ** np.arange(21)}),
    "prices that stand still": pd.DataFrame({"p": np.repeat([101.37, 99.12, 104.55, 98.01], 2)}),
    "an outlier": pd.DataFrame({"x": [*FARMS.tonnes, 9999]}),
    "two outliers in columns that go together": pd.DataFrame(
        np.outer([*FARMS.tonnes * 99.1, 43903.5, 48209.3, 2.5], [1, 1.1, 1.6])
    ).add_prefix("x"),
    "huge and tiny": pd.DataFrame(
        {"x": [1e308, 1.7e308, -1e308, 3.0], "y": [5e-324, 0, 1e-300, 0]}
    ),
}


@pytest.mark.parametrize("name", HONEST)
def test_samples_are_read_without_a_word(read, name):
    found = read(HONEST[name].to_csv(index=False))
    assert found.values.tolist() == HONEST[name].select_dtypes("number").to_numpy().tolist()
    assert not is_doubted(found)


def test_a_wrong_wish(read):
    with pytest.raises(ValueError, match="totals must be 'keep' or 'drop', got 'yes'"):
        read("1\n", totals="yes")


@pytest.mark.parametrize(("at", "summary"), [(0, "sum"), (3000, "sum"), (3000, "mean")])
def test_a_table_of_many_chunks(read, monkeypatch, at, summary):
    monkeypatch.setattr("grsaa.files.text.delimited.CHUNK_CELLS", 1000)
    frame = pd.DataFrame({"x": np.random.default_rng(0).gamma(2, size=3000)})
    assert read(frame.to_csv(index=False)).values.tolist() == frame.to_numpy().tolist()
    assert_caught(read, with_rows(frame, at, str(frame.x.agg(summary))), frame, row=at + 2)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_random_totals_are_dropped_and_nothing_else(read, seed):
    rng = np.random.default_rng(seed)
    size, width = pick(rng, 12, 30, 200), pick(rng, 1, 2, 5)
    frame = pd.DataFrame(rng.gamma(pick(rng, 2, 20), 50, (size, width)).round(pick(rng, 0, 2, 6)))
    groups = np.arange(size) * pick(rng, 1, 1, 2, size // 4) // size
    totals, offset = frame.groupby(groups).sum().round(pick(rng, 1, 6)), pick(rng, -0.5, 0.5)
    rows = pd.concat([frame.set_axis(groups), totals.set_axis(totals.index + offset)])
    text = rows.sort_index(kind="stable").add_prefix("x").to_csv(index=False)
    assert_caught(read, text, frame)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_long_table_of_samples_is_read_whole(read, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({f"x{i}": numbers(rng, 2000) for i in range(pick(rng, 1, 1, 2, 4))})
    assert read(frame.to_csv(index=False)).values.tolist() == frame.to_numpy().tolist()
