"""The graph from files to the published database, and the job that runs it."""

import dagster as dg

from orchestration.graph.loads import load_files
from orchestration.graph.models import model_assets
from orchestration.graph.months import ANY_MONTH
from orchestration.graph.publish import DATABASE_KEY, database_asset
from orchestration.graph.run_history import OUR_RUN
from orchestration.loader.catalog import Catalog

build_job = dg.define_asset_job(
    "build",
    dg.AssetSelection.assets(DATABASE_KEY).upstream() - dg.AssetSelection.key_prefixes("downloads"),
    description="Loads new files, rebuilds what they change, checks and publishes. It downloads nothing.",
    config=ANY_MONTH,
    run_tags=OUR_RUN,
)


def build_assets(catalog: Catalog) -> list[dg.AssetsDefinition]:
    return [load_files, *model_assets(catalog), database_asset(catalog)]
