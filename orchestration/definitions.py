"""What the Dagster UI and daemon load. VIXHOUSE_HOME names the home folder."""

import dagster as dg

from assets.graph.resource import warehouse_resource
from orchestration.jobs import BUILD_ASSETS, build_job

defs = dg.Definitions(
    assets=BUILD_ASSETS,
    jobs=[build_job],
    resources={"warehouse": warehouse_resource},
    # Steps spread their own work over the cores, and a process for each would cost seconds.
    executor=dg.in_process_executor,
)
