from orchestration import building
from orchestration.engine.session import open_session
from orchestration.engine.store.incoming import find_files, find_waiting_files
from orchestration.engine.store.intake import take_in
from tests.made_up import write


def test_notes_on_downloads_are_only_counted(home, tmp_path, capsys):
    closes = "Date,Close\n2021-03-16,80.5\n"
    write(home.downloads / "vvix closes.csv", closes)
    mine = write(tmp_path / "my vvix.csv", closes)
    with open_session(home) as session:
        take_in(session, find_files([mine], home) + find_waiting_files(home, scan_inbox=False), {})
        building._tell_files(session)
    assert capsys.readouterr().out.splitlines()[:2] == [
        "Note on my vvix.csv: Read as the series VVIX.",
        "Notes besides these in meta.loads: 1.",
    ]
