"""A user's own YAML files, made safe to hand to Hydra."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources
from pathlib import Path

from swrnet.commands.arguments import CONFIG_DIR_FLAGS
from swrnet.errors import InputError

MAX_YAML_BYTES = 1e6
PATTERNS = ("*.y*ml", "*/*.y*ml", "hydra/*/*.y*ml")


@contextmanager
def readable_configs(words: list[str]) -> Iterator[list[str]]:
    """`words`, with `--config-dir` pointing at a UTF-8 copy if the folder needs one.

    Hydra refuses UTF-16, and after a byte-order mark it overlooks `# @package _global_`.
    """
    at = max((i + 1 for i, word in enumerate(words[:-1]) if word in CONFIG_DIR_FLAGS), default=0)
    if not at:
        yield words
        return
    folder = Path(words[at]).expanduser()
    if not folder.is_dir():
        raise InputError(f"--config-dir {folder} is not a folder.")
    texts = _read_configs(folder)
    if all(_is_plain(folder / name, text) for name, text in texts.items()):
        yield [*words[:at], str(folder), *words[at + 1 :]]
        return
    copy = Path(tempfile.mkdtemp(prefix="swrnet-config-"))
    try:
        for name, text in texts.items():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            (copy / name).write_bytes(text.encode("utf-8"))
        yield [*words[:at], str(copy), *words[at + 1 :]]
    finally:
        shutil.rmtree(copy, ignore_errors=True)


def _read_configs(folder: Path) -> dict[Path, str]:
    """Each file's text, by the name that Hydra will ask for."""
    files = {file for pattern in PATTERNS for file in folder.glob(pattern)}
    texts = {}
    for file in sorted(files, reverse=True):  # x.yaml wins over x.yml
        if file.is_file() and file.stat().st_size < MAX_YAML_BYTES and file.name[0] != ".":
            name = file.relative_to(folder).with_suffix(".yaml")
            texts[name] = _read(file)
            _check_not_hidden(file, name, texts[name])
    return texts


def _read(file: Path) -> str:
    from swrnet.recordings.text import LEGACY_ENCODING, encoding_of, open_text

    with open_text(file) as opened:
        text = opened.read()
    if encoding_of(file) == LEGACY_ENCODING:
        for number, line in enumerate(text.splitlines(), 1):
            if not line.partition("#")[0].isascii():
                raise InputError(
                    f"{file}, line {number}: its accents or symbols are in an unknown code page. "
                    "Save the file as UTF-8."
                )
    return text


def _is_plain(file: Path, text: str) -> bool:
    return file.is_file() and file.read_bytes().replace(b"\r\n", b"\n") == text.encode("utf-8")


def _check_not_hidden(file: Path, name: Path, text: str) -> None:
    packaged = resources.files("swrnet.conf").joinpath(*name.parts)
    if packaged.is_file() and packaged.read_text(encoding="utf-8") != text:
        group = name.parent.as_posix()
        choice = "--config-name mine" if group == "." else f"{group}=mine"
        raise InputError(
            f"{file} would be ignored, because swrnet has its own {name.as_posix()}. "
            f"Rename yours, say to mine.yaml, and pick it with {choice}."
        )
