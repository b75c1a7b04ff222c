import base64
import re
from io import BytesIO

import pytest
from PIL import Image

from assets.report import pictures
from orchestration.engine.session import open_session
from orchestration.graph.presentation import materialization
from orchestration.loader.registry import all_tables


def plot_of(tables, name):
    tables[name]
    with open_session(tables.home) as session:
        return materialization(session, all_tables()[name]).metadata.get("plot")


@pytest.mark.parametrize("name", sorted(pictures.PICTURED_TABLES))
def test_a_key_table_shows_a_small_labelled_plot_and_draws_it_once(simulated, name, monkeypatch):
    plot = plot_of(simulated, name)
    png = base64.b64decode(re.search(r"base64,(.*)\)", plot.value)[1])
    assert len(png) < 60_000
    assert Image.open(BytesIO(png)).info["Title"] == "SIMULATED DATA"
    monkeypatch.setattr(pictures, "table_picture", lambda *_: pytest.fail("drawn again"))
    assert plot_of(simulated, name) == plot


@pytest.mark.parametrize("name", sorted(pictures.PICTURED_TABLES))
def test_an_empty_table_has_no_picture(name):
    assert pictures.table_picture(name, all_tables()[name].empty().lazy(), False) is None


def test_the_curves_picture_is_small_and_labelled(simulated):
    png = pictures.curve_picture(simulated.published())
    assert len(png) < 150_000
    assert Image.open(BytesIO(png)).info["Title"] == "SIMULATED DATA"
