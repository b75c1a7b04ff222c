"""The asset that writes the report."""

import dagster as dg

from assets.connection import SIMULATED_NOTICE
from orchestration.graph.publish import DATABASE_KEY


@dg.asset(
    key=["published", "report"],
    deps=[DATABASE_KEY],
    group_name="published",
    kinds={"plotly"},
    description="report/index.html in the home folder: a static site, which opens on the morning page.",
    required_resource_keys={"warehouse"},
)
def report_site(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
    from assets.report.site import write_site
    from orchestration.status.for_report import report_findings

    session = context.resources.warehouse.session
    with session.noting_errors():
        first_page = write_site(session.home, status=report_findings(session.home))
    return dg.MaterializeResult(
        metadata={
            "path": dg.MetadataValue.path(first_page),
            "data": SIMULATED_NOTICE if session.is_simulated else "real",
        }
    )
