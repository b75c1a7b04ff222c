"""The graph from files to the published database, and the job that runs it."""

import dagster as dg

from assets.graph.loads import load_files
from assets.graph.models import model_assets
from assets.graph.publish import published_database

BUILD_ASSETS = [load_files, *model_assets(), published_database]

build_job = dg.define_asset_job(
    "build",
    dg.AssetSelection.assets(*BUILD_ASSETS),
    description="Loads new files, rebuilds what they change, checks and publishes. It downloads nothing.",
)
