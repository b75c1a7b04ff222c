import numpy as np
import polars as pl

from orchestration.engine.building import bundles
from orchestration.engine.building.bundles import read_bundled


def test_a_bundle_gives_the_rows_of_its_files_whatever_happens_to_them(home, monkeypatch):
    monkeypatch.setattr(bundles, "_FEWEST_FILES", 3)
    opened, scan = [], bundles._scan
    monkeypatch.setattr(bundles, "_scan", lambda files, name: opened.extend(files) or scan(files, name))
    home.scratch.mkdir(parents=True)
    random, held, bundle = np.random.default_rng(0), {}, home.cache / "parsed.numbers.bundle"

    def write(load, column="n"):
        (folder := home.parsed / load).mkdir(parents=True, exist_ok=True)
        held[load] = pl.DataFrame({column: random.integers(99, size=random.integers(1, 4))})
        held[load].write_parquet(folder / "numbers.parquet")

    def files_opened():
        opened.clear()
        order = random.permutation(list(held)).tolist()
        loads = {home.parsed / load / "numbers.parquet": load for load in order}
        expected = pl.concat(held[load].with_columns(load_id=pl.lit(load)) for load in order)
        assert read_bundled(home, "parsed.numbers", loads).equals(expected)
        return len(opened)

    for load in "abcde":
        write(load)
    assert [files_opened(), files_opened()] == [5, 0]
    write("f")
    del held["b"]
    assert files_opened() == 1
    write("c")
    assert files_opened() == 1
    bundle.write_bytes(bundle.read_bytes().replace(b"PAR1", b"PAR2"))
    assert [files_opened(), files_opened()] == [5, 0]
    held.clear()
    for load in "xyz":
        write(load, column="of another release")
    assert files_opened() == 3
    del held["x"]
    assert files_opened() == 2
    assert not bundle.exists()
