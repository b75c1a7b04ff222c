"""Brings the downloads up to date. It never takes the build lock."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime

import httpx
from filelock import FileLock

from assets.files import delete
from assets.home import Home
from orchestration.alerts.watch import alert_after_fetch
from orchestration.downloads import catalog, market_clock
from orchestration.downloads.folder import ChainFolder, Folder, FuturesFolder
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
from orchestration.status.simulated import holds_simulated_data

_FILES_BETWEEN_SAVES = 50
_HELD = ("new", "updated", "unchanged")
_WITHOUT_A_KEY = "FRED was not asked for {}: it allows programs only with a key. Set FRED_API_KEY."
_IF_CHAINS_ARE_BLOCKED = "ask Cboe for access, or save the quote tables by hand into the inbox"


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
        run = _Run(home, settings, client, recheck, progress or Progress())
        for group in filter((settings.groups if groups is None else groups).__contains__, catalog.GROUPS):
            yield group, run.fetch_group(group)
    for problem in alert_after_fetch(home).lines:
        run.progress.say(problem)


@dataclass(frozen=True)
class _Run:
    home: Home
    settings: FetchSettings
    client: httpx.Client
    recheck: bool
    progress: Progress
    hosts: dict[tuple[str, bool], Host] = field(default_factory=dict)

    def fetch_group(self, group: str) -> GroupReport:
        with _open_journal(self.home, group) as journal:
            folder = _folder_of(self.home, group, journal, market_clock.new_york_now())
            results: dict[catalog.Target, Outcome | DownloadFailed] = {}
            notes: list[str] = []
            not_asked = 0
            for targets in self._rounds(group, folder, notes):
                due = [target for target in targets if self.recheck or folder.is_due(target)]
                not_asked += len(targets) - len(due)
                results |= self._download_all(group, folder, journal, due)
            results |= _blocked_contracts(results, folder.now.date())
            for target in [x for x in results if x.is_advance and results[x] not in _HELD]:
                cause = "there is none yet" if (result := results.pop(target)) == "absent" else result
                notes.append(
                    f"No {target.name} ({cause}), so that day's futures come with the night's files."
                )
            journal.report = _report(results, not_asked, " ".join(notes) or None)
            for target, result in results.items():
                if result not in _HELD and folder.lacks(target):
                    journal.report.costs.setdefault(target.cost, []).append(target.name)
            return journal.report

    def _rounds(self, group: str, folder: Folder, notes: list[str]) -> Iterator[list[catalog.Target]]:
        """What a later round asks for depends on what the earlier ones brought."""
        settings, today = self.settings, folder.now.date()
        if isinstance(folder, FuturesFolder):
            yield catalog.futures_targets(today, self._listed_contracts(notes))
            day = market_clock.last_closed_day(folder.now)
            if any((folder.records[name].last_day or day) < day for name in folder.open_contracts()):
                yield [catalog.settlement_target(day)]
        elif group == "chains":
            yield catalog.chain_targets()
        elif group == "indices":
            yield catalog.index_targets(settings.cboe_series)
        elif group == "positions":
            yield catalog.position_targets(today)
        else:
            if settings.asks_fred:
                yield catalog.fred_targets(
                    settings.fred_series, settings.fred_api_key, asks_treasury=settings.asks_treasury
                )
            elif settings.fred_series:
                notes.append(_WITHOUT_A_KEY.format(", ".join(settings.fred_series)))
            if settings.asks_treasury:
                yield [archive := catalog.treasury_archive()]
                has_archive = (folder.path / archive.name).exists()
                yield catalog.treasury_years(today, has_archive=has_archive, is_needed=not settings.asks_fred)

    def _listed_contracts(self, notes: list[str]) -> set[date] | None:
        try:
            answer = self._host("cboe_site_url").get(catalog.CONTRACT_LIST_PATH)
            return catalog.listed_expiries(answer.body or b"")
        except (DownloadFailed, ValueError) as error:
            notes.append(f"Cboe's list of contracts was not to be had ({error}), so the calendar stood in.")
            return None

    def _host(self, address: str, *, for_chains: bool = False) -> Host:
        settings, base = self.settings, self.settings.base_of(address)
        if for_chains:
            # The chains always exist, so a 403 is a block. Cboe blocks them apart from its other files.
            host = Host(self.client, base, settings, if_blocked=_IF_CHAINS_ARE_BLOCKED)
        elif address == "cboe_site_url":
            # Other files can stand in for its own, so it is not worth a long wait.
            host = Host(self.client, base, settings.model_copy(update={"attempts": 2}))
        else:
            host = Host(
                self.client, base, settings, catalog.known_cboe_paths() * (address == "cboe_files_url")
            )
        return self.hosts.setdefault((address, for_chains), host)

    def _download_all(
        self, group: str, folder: Folder, journal: Journal, due: list[catalog.Target]
    ) -> dict[catalog.Target, Outcome | DownloadFailed]:
        def download(target: catalog.Target) -> Outcome | DownloadFailed:
            try:
                host = self._host(target.address, for_chains=group == "chains")
                return folder.download(host, target, recheck=self.recheck)
            except DownloadFailed as failure:
                return failure

        results = {}
        with ThreadPoolExecutor(self.settings.parallel) as pool:
            try:
                answers = self.progress.track(pool.map(download, due), len(due), group)
                for target, result in zip(due, answers, strict=True):
                    results[target] = result
                    if len(results) % _FILES_BETWEEN_SAVES == 0:
                        saved = Journal(files=dict(journal.files), report=journal.report)
                        write_journal(self.home, group, saved)
            except BaseException:
                for host in list(self.hosts.values()):
                    host.give_up("the fetch was stopped")
                raise
        return results


def _folder_of(home: Home, group: str, journal: Journal, now: datetime) -> Folder:
    kind = {"chains": ChainFolder, "futures": FuturesFolder}.get(group, Folder)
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
    results: dict[catalog.Target, Outcome | DownloadFailed], today: date
) -> dict[catalog.Target, DownloadFailed]:
    """Some contracts always trade. If Cboe gives none of them, the folder is blocked rather than empty."""
    contracts = [target for target in results if target.path.startswith(catalog.CONTRACTS_FOLDER)]
    refused = [t for t in contracts if results[t] == "absent" or isinstance(results[t], NoSuchFile)]
    if len(refused) < len(contracts) or not any(target.ends and target.ends > today for target in refused):
        return {}
    block = DownloadFailed("Cboe refuses every current contract: it has blocked this machine, or moved them")
    return {target: block for target in refused if not target.is_guess}


def _report(
    results: dict[catalog.Target, Outcome | DownloadFailed], not_asked: int, note: str | None
) -> GroupReport:
    failures = defaultdict(list)
    counts: Counter[Outcome] = Counter()
    for target, result in results.items():
        if isinstance(result, DownloadFailed):
            failures[str(result)].append(target.name)
        counts["failed" if isinstance(result, DownloadFailed) else result] += 1
    return GroupReport(
        finished_at=datetime.now(UTC).replace(microsecond=0),
        counts=counts,
        not_asked=not_asked,
        absent=[target.name for target, result in results.items() if result == "absent"],
        failures=failures,
        note=note,
    )
