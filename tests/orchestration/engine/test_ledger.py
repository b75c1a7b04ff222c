from contextlib import suppress
from random import Random

from orchestration.engine.store.ledger import Ledger, Load


def test_a_ledger_never_answers_from_before_a_write_or_a_rollback(home):
    def write(ledger):
        key, number = random.choice("ab"), random.randrange(4)
        if number:
            ledger.save_record("kind", key, "", {"number": number})
        else:
            ledger.forget_record("kind", key, "")
        ledger.save_load(Load(key, "file", "", 0, {"n": number}, random.choice(["current", "removed"]), ""))

    def answers(ledger):
        return ledger.loads(), ledger.current_loads(), [ledger.records("kind", key) for key in "ab"]

    random = Random(0)
    with Ledger.open(home) as ours, Ledger.open(home) as another:
        for _ in range(40):
            writer = random.choice([ours, another])
            with suppress(KeyError), writer.transaction():
                write(writer)
                answers(ours)
                if random.random() < 0.4:
                    raise KeyError
            with Ledger.open(home) as fresh:
                assert answers(ours) == answers(fresh)
            # A caller may change what it was given.
            for load in ours.loads().values():
                load.state, load.read_options["n"] = "changed", -1
            ours.records("kind", "a").clear()
