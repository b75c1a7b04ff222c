"""Brings the downloads up to date. It never takes the build lock."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import partial

from filelock import FileLock

from assets.files import delete
from assets.home import Home
from orchestration.downloads import catalog, market_clock
from orchestration.downloads.folder import ChainFolder, Folder
from orchestration.downloads.host import DownloadFailed, Host, NoSuchFile, open_client
from orchestration.downloads.journal import (
    GroupReport,
    Journal,
    Outcome,
    read_journal,
    work_folder,
    write_journal,
)
from orchestration.downloads.settings import FetchSettings
from orchestration.engine.progress import Progress
from orchestration.engine.store.ledger import Ledger

_FILES_BETWEEN_SAVES = 50
_IF_CHAINS_ARE_BLOCKED = "ask Cboe for access, or save the quote tables by hand into the inbox"


def holds_simulated_data(home: Home) -> bool:
    if not home.ledger.exists():
        return False
    with Ledger.open(home) as ledger:
        return ledger.holds_simulated_data()


def why_not_fetch(home: Home, settings: FetchSettings) -> str | None:
    if holds_simulated_data(home):
        return "this home holds a simulated market, which never mixes with real data"
    if not settings.enabled:
        return "downloads are switched off, by [fetch] enabled or VIXHOUSE_FETCH_ENABLED"
    return None


def chains_are_due(home: Home, now: datetime) -> bool:
    folder = _folder_of(home, "chains", read_journal(home, "chains"), now)
    return any(map(folder.is_due, catalog.chain_targets()))


def fetch(
    home: Home,
    settings: FetchSettings,
    groups: Collection[str] | None = None,
    *,
    recheck: bool = False,
    progress: Progress | None = None,
) -> Iterator[tuple[str, GroupReport]]:
    """Each group with its report, chains first. `recheck` also asks for the files that no longer change."""
    with open_client(settings) as client:
        cboe = Host(client, settings.cboe_files_url, settings, catalog.known_cboe_paths())
        hosts = {
            # The chains always exist, so a 403 is a block. Cboe blocks them apart from its other files.
            "chains": Host(client, settings.cboe_files_url, settings, if_blocked=_IF_CHAINS_ARE_BLOCKED),
            "rates": Host(client, settings.fred_url, settings),
        }
        # The calendar can stand in for the list of contracts, so it is not worth a long wait.
        site = Host(client, settings.cboe_site_url, settings.model_copy(update={"attempts": 2}))
        run = _Run(home, settings.parallel, recheck, progress or Progress())
        for group in filter((settings.groups if groups is None else groups).__contains__, catalog.GROUPS):
            targets, note = _targets(group, site, settings)
            yield group, run.fetch_group(group, hosts.get(group, cboe), targets, note)


def _targets(group: str, site: Host, settings: FetchSettings) -> tuple[list[catalog.Target], str | None]:
    if group != "futures":
        lists = {
            "chains": catalog.chain_targets(),
            "indices": catalog.index_targets(settings.cboe_series),
            "rates": catalog.rate_targets(settings.fred_series),
        }
        return lists[group], None
    listed, note = None, None
    try:
        listed = catalog.listed_expiries(site.get(catalog.CONTRACT_LIST_PATH).body or b"")
    except (DownloadFailed, ValueError) as error:
        note = f"Cboe's list of contracts was not to be had ({error}), so the calendar stood in."
    return catalog.futures_targets(market_clock.new_york_now().date(), listed), note


@dataclass(frozen=True)
class _Run:
    home: Home
    parallel: int
    recheck: bool
    progress: Progress

    def fetch_group(
        self, group: str, host: Host, targets: list[catalog.Target], note: str | None
    ) -> GroupReport:
        with _open_journal(self.home, group) as journal:
            folder = _folder_of(self.home, group, journal, market_clock.new_york_now())
            due = [target for target in targets if self.recheck or folder.is_due(target)]
            results = {}
            with ThreadPoolExecutor(self.parallel) as pool:
                try:
                    answers = pool.map(partial(self._download, folder, host), due)
                    for target, result in zip(
                        due, self.progress.track(answers, len(due), group), strict=True
                    ):
                        results[target.name] = result
                        if len(results) % _FILES_BETWEEN_SAVES == 0:
                            saved = Journal(files=dict(journal.files), report=journal.report)
                            write_journal(self.home, group, saved)
                except BaseException:
                    host.give_up("the fetch was stopped")
                    raise
            results |= _blocked_contracts(due, results, market_clock.new_york_now().date())
            journal.report = _report(results, len(targets) - len(due), note)
            for target in due:
                if results[target.name] not in ("new", "updated", "unchanged") and folder.lacks(target):
                    journal.report.costs.setdefault(target.cost, []).append(target.name)
            return journal.report

    def _download(self, folder: Folder, host: Host, target: catalog.Target) -> Outcome | DownloadFailed:
        try:
            return folder.download(host, target, recheck=self.recheck)
        except DownloadFailed as failure:
            return failure


def _folder_of(home: Home, group: str, journal: Journal, now: datetime) -> Folder:
    kind = ChainFolder if group == "chains" else Folder
    return kind(home.downloads / group, work_folder(home, group) / "scratch", journal.files, now)


@contextmanager
def _open_journal(home: Home, group: str) -> Iterator[Journal]:
    """Each group has its own lock, so that the chains do not wait for the futures' history either."""
    folder = work_folder(home, group)
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "lock"):
        delete(folder / "scratch")
        (folder / "scratch").mkdir()
        journal = read_journal(home, group)
        try:
            yield journal
        finally:
            write_journal(home, group, journal)


def _blocked_contracts(
    due: list[catalog.Target], results: dict[str, Outcome | DownloadFailed], today: date
) -> dict[str, DownloadFailed]:
    """Some contracts always trade. If Cboe gives none of them, the folder is blocked rather than empty."""
    contracts = [target for target in due if target.path.startswith(catalog.CONTRACTS_FOLDER)]
    refused = [t for t in contracts if results[t.name] == "absent" or isinstance(results[t.name], NoSuchFile)]
    if len(refused) < len(contracts) or not any(target.ends and target.ends > today for target in refused):
        return {}
    block = DownloadFailed("Cboe refuses every current contract: it has blocked this machine, or moved them")
    return {target.name: block for target in refused if not target.is_guess}


def _report(results: dict[str, Outcome | DownloadFailed], not_asked: int, note: str | None) -> GroupReport:
    failures = defaultdict(list)
    counts: Counter[Outcome] = Counter()
    for name, result in results.items():
        if isinstance(result, DownloadFailed):
            failures[str(result)].append(name)
        counts["failed" if isinstance(result, DownloadFailed) else result] += 1
    return GroupReport(
        finished_at=datetime.now(UTC).replace(microsecond=0),
        counts=counts,
        not_asked=not_asked,
        absent=[name for name, result in results.items() if result == "absent"],
        failures=failures,
        note=note,
    )
