"""vixhouse alerts"""

import argparse

from assets.errors import UsageError, UserError

HELP = "Show which alerts' conditions hold, or send a test message."
ONLY_READS = True


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--test", action="store_true", help="send a test message to each address")


def run(args: argparse.Namespace) -> int:
    from orchestration.alerts import conditions
    from orchestration.alerts.delivery import label_of, send
    from orchestration.alerts.settings import ADDRESSES_VARIABLE, alert_settings
    from orchestration.alerts.watch import read_memory

    home = args.home
    settings = alert_settings(home)
    nowhere = f"Give an address as `to` under [alerts] in {home.settings_file}, or in {ADDRESSES_VARIABLE}."
    if args.test:
        if not settings.to:
            raise UsageError(f"there is nobody to tell. {nowhere}")
        causes = [send(x, "vixhouse: test", f"Alerts of {home.path} reach you here.") for x in settings.to]
        for place, (address, cause) in enumerate(zip(settings.to, causes, strict=True)):
            print(f"{label_of(place, address)}: {cause or 'sent'}")
        return int(any(causes))
    if not home.database.exists():
        raise UserError(f"nothing is published in {home.path}. Run vixhouse build, or give --home.")
    seen = [*conditions.built_in(home), *conditions.users_conditions(home, settings.when)]
    for condition in seen[:-1]:
        print(f"{condition.name}: {'holds' if condition.cases else 'no'}")
        for line in "\n".join(condition.cases.values()).splitlines():
            print(f"  {line}")
    waiting = len(read_memory(home).waiting)
    print(f"Addresses: {len(settings.to)}. Messages to try again: {waiting}." if settings.to else nowhere)
    if broken := seen[-1].cases:
        raise UsageError("\n".join(broken.values()))
    return 0
