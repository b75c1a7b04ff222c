"""The files in HOME/models. Nothing here runs them, so that a build with nothing new stays quick."""

from pathlib import Path

from assets.files import digest_of, file_digest
from assets.home import Home
from orchestration.engine.code_version import source_digest

MODEL_SUFFIXES = (".sql", ".yml", ".yaml", ".py")


def user_files(home: Home) -> list[Path]:
    """In any depth of folders, less what editors and Python leave behind."""
    return sorted(
        path
        for path in home.models.rglob("*")
        if path.is_file()
        and not path.name.endswith("~")
        and not any(
            part.startswith((".", "#", "__pycache__")) for part in path.relative_to(home.models).parts
        )
    )


def files_digest(home: Home, files: list[Path]) -> str:
    """Changes with any of the files, and with whatever a Python file among them imports."""
    return digest_of(
        [
            (home.portable(path), (source_digest if path.suffix == ".py" else file_digest)(path))
            for path in files
        ]
    )
