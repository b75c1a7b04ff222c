"""Whether a home holds a simulated market, before anything is published."""

from assets.home import Home
from orchestration.engine.store.ledger import Ledger


def holds_simulated_data(home: Home) -> bool:
    if not home.ledger.exists():
        return False
    with Ledger.open(home) as ledger:
        return ledger.holds_simulated_data()
