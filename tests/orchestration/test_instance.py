from assets.home import Home
from orchestration.graph.instance import open_instance


def test_dagster_finds_its_settings_and_history_under_any_path(tmp_path):
    home = Home.at(tmp_path / "it's [1] é?%41")
    with open_instance(home) as instance:
        assert not instance.telemetry_enabled
        assert instance.all_asset_keys() == []
    assert list(tmp_path.iterdir()) == [home.path]
    assert (home.dagster / "history" / "runs.db").exists()
