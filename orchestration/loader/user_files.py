"""The user's own files in a home. Nothing here runs them, so that a build with nothing new stays quick."""

from collections.abc import Iterator
from pathlib import Path

from assets.files import digest_of, file_digest
from assets.home import Home
from orchestration.engine.code_version import source_digest

YAML_SUFFIXES = (".yml", ".yaml")
MODEL_SUFFIXES = (".sql", ".py", *YAML_SUFFIXES)
_LEFT_BEHIND = (".", "#", "~$", "__pycache__", "__macosx", "thumbs.db", "desktop.ini")


def user_files(home: Home) -> list[Path]:
    """All of the user's that a build reads, or must say that it does not."""
    folders = (home.models, home.seeds, home.macros, home.rules)
    return [*(path for folder in folders for path in _files_in(folder)), *unread_dbt_files(home)]


def unread_dbt_files(home: Home) -> dict[Path, str]:
    """Files from which dbt would take tests or settings, each with what to do instead."""
    tests = "tests in this folder are not run. Write each as a data test in a .yml file in models."
    found = {path: tests for path in _files_in(home.path / "tests") if path.suffix.lower() == ".sql"}
    if (project := home.path / "dbt_project.yml").is_file():
        found[project] = (
            "its settings are not read. Move them to config in the .yml files of models and seeds, "
            "and delete it."
        )
    return found


def _files_in(folder: Path) -> list[Path]:
    """In any depth of folders, linked ones too, less what editors and Python leave behind.

    A link to nothing counts, since its table or its tests would otherwise vanish without a word.
    """

    def walk(path: Path, above: tuple[Path, ...]) -> Iterator[Path]:
        if path.is_dir() and (real := path.resolve()) not in above:
            for entry in path.iterdir():
                if not entry.name.lower().startswith(_LEFT_BEHIND) and not entry.name.endswith("~"):
                    yield from walk(entry, (*above, real))
        elif (above and path.is_file()) or (path.is_symlink() and not path.exists()):
            yield path

    return sorted(walk(folder, ()))


def files_digest(home: Home, files: list[Path]) -> str:
    """Changes with any of the files, and with whatever a Python file among them imports."""
    return digest_of(
        [
            (
                home.portable(path),
                path.exists() and (source_digest if path.suffix == ".py" else file_digest)(path),
            )
            for path in files
        ]
    )
