"""Sends each condition's message once, when it starts, and keeps it until every address has had it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from assets.connection import SIMULATED_NOTICE
from assets.errors import UserError
from assets.files import move_into_place, scratch_path
from assets.home import Home
from assets.remedies import at_home
from orchestration.alerts import conditions
from orchestration.alerts.conditions import BROKEN, FAILED_BUILD, Condition
from orchestration.alerts.delivery import label_of, send
from orchestration.alerts.settings import AlertSettings, alert_settings
from orchestration.status.simulated import holds_simulated_data

_MOST_WAITING = 100


class Message(BaseModel):
    title: str
    body: str
    #: A digest of each address that has had it.
    reached: list[str] = []


class Memory(BaseModel):
    #: For each condition, the subjects that it held for at the last look.
    holding: dict[str, list[str]] = {}
    waiting: list[Message] = []


@dataclass
class Problems:
    #: Mistakes in [alerts], which the user must mend.
    broken: list[str] = field(default_factory=list)
    undelivered: list[str] = field(default_factory=list)

    @property
    def lines(self) -> list[str]:
        return [f"Alerts: {line}" for line in (*self.broken, *self.undelivered)]


def alert_after_build(home: Home, error: BaseException | None = None) -> Problems:
    """`error` is what stopped the build. This raises none of its own."""
    cause = at_home(str(error) or type(error).__name__, home.path)
    failed = Condition(FAILED_BUILD, {"": cause} if error else {})

    def look(settings: AlertSettings) -> list[Condition]:
        if error:
            return [failed]
        built_in = conditions.built_in(home) if settings.to else []
        return [failed, *built_in, *conditions.users_conditions(home, settings.when)]

    return _watch(home, look)


def alert_after_fetch(home: Home) -> Problems:
    """The data is not looked at, since the build that follows is about to change it."""
    return _watch(home, lambda settings: [conditions.failed_fetch(home)] if settings.to else [])


def read_memory(home: Home) -> Memory:
    try:
        return Memory.model_validate_json(_memory_file(home).read_bytes())
    except (FileNotFoundError, ValidationError):
        return Memory()


def _watch(home: Home, look: Callable[[AlertSettings], list[Condition]]) -> Problems:
    problems = Problems()
    try:
        settings = alert_settings(home)
        seen = look(settings) if settings.to or settings.when else []
        problems.broken += [line for x in seen if x.key == BROKEN for line in x.cases.values()]
        if settings.to:
            file = _memory_file(home)
            file.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(file.with_suffix(".lock")):
                memory = read_memory(home)
                _note(home, memory, seen)
                problems.undelivered += _deliver(home, memory, settings.to)
    except UserError as error:
        problems.broken.append(str(error))
    except Exception as error:
        problems.undelivered.append(f"they could not be worked out: {type(error).__name__}: {error}")
    return problems


def _note(home: Home, memory: Memory, seen: Iterable[Condition]) -> None:
    for condition in seen:
        before = memory.holding.get(condition.key, [])
        if new := [text for subject, text in condition.cases.items() if subject not in before]:
            # A message may arrive late, so it says when it was true.
            footer = f"Seen in {home.path} at {datetime.now(UTC):%Y-%m-%d %H:%M} UTC."
            lines = [*[SIMULATED_NOTICE] * holds_simulated_data(home), f"{condition.name}:", *new, footer]
            memory.waiting.append(Message(title=f"vixhouse: {condition.name}", body="\n".join(lines)))
        memory.holding[condition.key] = sorted(condition.cases)
    del memory.waiting[:-_MOST_WAITING]
    _remember(home, memory)


def _deliver(home: Home, memory: Memory, addresses: tuple[str, ...]) -> list[str]:
    failures = []
    digests = [sha256(address.encode()).hexdigest()[:8] for address in addresses]
    for place, (address, digest) in enumerate(zip(addresses, digests, strict=True)):
        for message in (message for message in memory.waiting if digest not in message.reached):
            if cause := send(address, message.title, message.body):
                failures.append(f"{label_of(place, address)}: {cause}. The next build tries again.")
                break
            message.reached.append(digest)
            _remember(home, memory)
    memory.waiting = [message for message in memory.waiting if set(digests) - set(message.reached)]
    _remember(home, memory)
    return failures


def _memory_file(home: Home) -> Path:
    return home.path / "alerts" / "sent.json"


def _remember(home: Home, memory: Memory) -> None:
    file = _memory_file(home)
    with scratch_path(file.parent) as draft:
        draft.write_text(memory.model_dump_json(indent=1), encoding="utf-8")
        move_into_place(draft, file)
