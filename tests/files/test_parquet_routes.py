"""A Parquet table is the same sample whether it is read at once or stays in its parts."""

import os
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from grsaa.core.sampling.samples import as_dataset
from grsaa.files import read_samples
from grsaa.files.choice import Request
from grsaa.files.partitions import read_partitions
from tests.files.writers import pick

SEEDS = int(os.environ.get("GRSAA_SEEDS", 30))
FILE_NAMES = ["part.{}.parquet", "{}.parquet.gzip", "B{}.PARQUET", "00000{}_0"]
LEFTOVERS = ["_temporary/0/a.parquet", ".ipynb_checkpoints/a.parquet", "_old.parquet"]


def put(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns).to_parquet(path)


def at_once(path, request):
    return read_samples(path, request.columns, aside=request.aside, labels=request.labels)


def sample(read, path, request):
    """All that a solve gets to see, or the refusal."""
    try:
        table = read(path, request)
        weights, clusters = (next(iter(names), None) for names in (request.aside, request.labels))
        rows = as_dataset(table.as_samples(weights, None, clusters))
    except ValueError as error:
        return str(error)
    rows = rows.numbering_clusters()[0] if clusters else rows
    whole = rows.take(np.arange(len(rows)))
    return {
        "columns": table.columns,
        "notes": table.notes,
        "values": whole.batch.tolist(),
        "weights": (whole.weights / rows.mass).round(12).tolist() if weights else None,
        "clusters": whole.clusters.tolist() if clusters else None,
    }


def both(path, *request):
    plain, parted = (sample(read, path, Request(*request)) for read in (at_once, read_partitions))
    assert parted == plain
    return plain


def random_folder(rng, folder):
    """Writes a table as different programs would, and returns its numbers."""
    size = 12 * pick(rng, 1, 2, 3)
    y, group = rng.integers(1, 99, size), rng.permutation(np.arange(size) % 5)
    truth = pd.DataFrame({"y": y, "w": rng.random(size), "g": group, "dose": 0.5})
    stored = pick(
        rng,
        y,
        y.astype("float32"),
        pd.array(y, "Int64"),
        pd.Categorical(y),
        [*map(Decimal, y.tolist())],
    )
    labels = pick(
        rng,
        10**17 + group,
        pd.array(10**17 + group, "Int64"),
        pd.Categorical(10**17 + group),
        np.array(["7", "007", "7.0", "a", "b"])[group],
        pd.to_datetime(group, utc=True),
        [Decimal(10**17 + k) for k in group.tolist()],
    )
    scale = pick(rng, 1, 1e-200, 1e160)
    frame = pd.DataFrame({"y": stored, "w": truth.w * scale, "g": labels, "text": "a"})
    frame = frame.set_index("g") if rng.random() < 0.3 else frame
    name, has_dose = pick(rng, *FILE_NAMES), rng.random() < 0.5
    for k, first in enumerate(range(0, size, 12)):
        truth.loc[first:, "dose"] += has_dose
        path = folder / (f"dose={1.5 + k}" * has_dose) / name.format(k)
        path.parent.mkdir(parents=True, exist_ok=True)
        frame.iloc[first : first + 12].to_parquet(path, row_group_size=pick(rng, 5, 100))
    frame.iloc[:0].to_parquet(path.with_name("empty.parquet"), schema=schema_of(path))
    put(folder / pick(rng, *LEFTOVERS), y=[1000])
    (folder / pick(rng, "_metadata", "README")).write_text("stale")
    return truth if has_dose else truth.drop(columns="dose")


def schema_of(path):
    return pytest.importorskip("pyarrow.parquet").read_schema(path)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_both_routes_give_the_table_that_was_written(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("grsaa.files.binary.parquet._PART_VALUES", 20)
    rng = np.random.default_rng(seed)
    truth = random_folder(rng, tmp_path)
    wanted = pick(rng, [], ["Y"], ["y", "y"])
    found = both(tmp_path, wanted, ["w"], ["g"])
    columns = [name.lower() for name in wanted] or [*truth.columns.drop(["w", "g"])]
    assert (found["columns"], found["values"]) == (columns, truth[columns].to_numpy().tolist())
    assert found["weights"] == pytest.approx((truth.w / truth.w.sum()).tolist())
    assert found["clusters"] == pd.factorize(truth.g)[0].tolist()


@pytest.mark.parametrize(
    ("second", "labels", "message"),
    [
        ({"y": [3.0, None], "g": ["a", "b"]}, [], "row 3 (counting from 0), column 1 ('y'): the"),
        ({"y": [3.0, 4], "g": ["a", " "]}, ["g"], "row 3 (counting from 0), column 2 ('g'): the"),
        ({"y": ["a", "b"], "g": ["a", "b"]}, [], "not readable as one Parquet table"),
    ],
)
def test_both_routes_refuse_in_the_same_words(tmp_path, second, labels, message):
    put(tmp_path / "a.parquet", y=[1.0, 2], g=["a", "b"])
    put(tmp_path / "b.parquet", **second)
    assert message in both(tmp_path, [], [], labels)
    (tmp_path / "_delta_log").mkdir()
    assert "Delta table" in both(tmp_path)


def test_default_names_and_folders_that_differ_only_as_text(tmp_path):
    for site in ("007", "7"):
        (tmp_path / f"s={site}").mkdir()
        pd.DataFrame(np.eye(2)).to_parquet(tmp_path / f"s={site}/a.parquet")
    found = both(tmp_path, [], [], ["s"])
    assert (found["columns"], found["clusters"]) == (["0", "1"], [0, 0, 1, 1])


def test_a_linked_folder_is_read_once(tmp_path):
    put(tmp_path / "d/old/a.parquet", y=[1.0, 2])
    put(tmp_path / "other/b.parquet", y=[100.0])
    for link, target in {"more": "../other", "twice": "../other", "new": "old", "up": ".."}.items():
        (tmp_path / "d" / link).symlink_to(target)
    found = both(tmp_path / "d")
    assert found["values"] == [[100], [1], [2]]
    assert found["notes"] == [
        "left out 'twice', 'new', 'up': linked to a folder that is read already"
    ]
    (tmp_path / "d/gone.parquet").symlink_to("nowhere")
    assert "gone.parquet" in both(tmp_path / "d")


def test_too_many_rows_are_refused_from_the_footers(tmp_path, monkeypatch):
    monkeypatch.setattr("grsaa.core.sampling.columns.MAX_SAMPLES", 2)
    put(tmp_path / "a.parquet", y=[np.nan, 2, 3])
    with pytest.raises(ValueError, match="3 rows; the limit is 2"):
        read_partitions(tmp_path, Request())


@pytest.mark.parametrize("key", ["my key", "my%20key"])
def test_folder_names_are_decoded(tmp_path, key):
    frame = pd.DataFrame({"y": [1.0, 2, 4], "my key": [1e22, 1e22, 3e22], "g": ["% /", "% /", "c"]})
    frame.to_parquet(tmp_path, partition_cols=["my key", "g"])
    # Writers differ in whether they encode the key too.
    for folder in list(tmp_path.iterdir()):
        folder.rename(tmp_path / f"{key}={folder.name.partition('=')[2]}")
    found = both(tmp_path, [], [], ["g"])
    assert (found["columns"], found["clusters"]) == (["y", "my key"], [0, 0, 1])
    assert found["values"] == frame[["y", "my key"]].to_numpy().tolist()


def test_a_partition_without_a_value_is_a_gap(tmp_path):
    pd.DataFrame({"y": [1.0, 2], "g": ["a", None]}).to_parquet(tmp_path, partition_cols=["g"])
    assert "the label is empty" in both(tmp_path, [], [], ["g"])


@pytest.mark.parametrize("columns", [[], ["x"]])
@pytest.mark.parametrize("note", [[np.nan] * 2, [None] * 2, [[1], [2]], pd.to_datetime([1, 2])])
def test_files_need_not_agree_on_a_column_that_is_not_used(tmp_path, note, columns):
    put(tmp_path / "a.parquet", x=[1, 2], note=note)
    put(tmp_path / "b.parquet", x=pd.Categorical([3.5, 4]), note=["a", "b"])
    assert both(tmp_path, columns)["values"] == [[1], [2], [3.5], [4]]


@pytest.mark.parametrize(
    ("log", "kind"),
    [(".hoodie/hoodie.properties", "Hudi"), ("metadata/v1.metadata.json", "Iceberg")],
)
def test_a_table_that_keeps_old_rows_is_refused(tmp_path, log, kind):
    put(tmp_path / "t/data/a.parquet", y=[1.0, 2])
    (tmp_path / "t" / log).parent.mkdir()
    (tmp_path / "t" / log).touch()
    assert f"{kind} table keeps deleted rows" in both(tmp_path)
