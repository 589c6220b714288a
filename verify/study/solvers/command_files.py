"""The files that a command names: to watch them for changes, and to explain why a script does not run."""

import glob
import os
import re
import shlex
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

_WINDOWS = "has Windows line ends (CR LF); save it with LF, as dos2unix does"
_SOURCES = {".sh", ".bash", ".py", ".jl", ".m", ".r", ".awk", ".pl", ".js", ".c", ".h", ".cpp", ".hpp", ".f", ".f90"}
# The first bytes of an executable on Linux, macOS and Windows.
_BINARIES = (b"\x7fELF", b"\xcf\xfa\xed\xfe", b"MZ")
_BUILD_TOOLS = {"make", "gmake", "ninja", "cmake", "cargo", "go", "fpm", "npm", "dotnet", "mvn", "gradle", "just"}


def program_of(word: str, folder: Path) -> Path | None:
    """The file that a command which starts with this word runs."""
    found = shutil.which(folder / word if os.sep in word else word)
    return Path(found) if found else None


def named_paths(words: Sequence[str], folder: Path) -> list[Path]:
    """All that exists and that the words may mean, also inside a word such as "sh solver.sh > log"."""
    paths: set[Path | None] = {program_of(words[0], folder)}
    for part in {os.path.expanduser(part) for word in words[1:] for part in _parts(word)} - {"", os.devnull}:
        found = [part] if os.path.exists(folder / part) else glob.glob(part, root_dir=folder)
        # Python, Octave and Java name code without its suffix, and a module after its package.
        if not found and (stem := part.removeprefix("./").partition(".")[0]):
            found = glob.glob(f"{glob.escape(stem)}.*", root_dir=folder) + [stem] * os.path.isdir(folder / stem)
        paths |= {folder / name for name in found} | {program_of(part, folder)}
    return sorted(path for path in paths if path)


def watched_files(words: Sequence[str], folder: Path) -> list[Path] | None:
    """The files that the words name, and the code that any code among them names. None if that may not be all."""
    paths, line = named_paths(words, folder), " ".join(words)
    # Neither what a shell makes of a variable nor what a build tool reads can be read off the words.
    if not program_of(words[0], folder) or re.search("[$`]", line) or {path.stem for path in paths} & _BUILD_TOOLS:
        return None
    for path in paths:  # The list grows.
        if not (path.is_file() and os.access(path, os.R_OK)):
            return None
        if _is_source(path) and (path.parent == folder or str(path.parent) not in os.get_exec_path()):
            paths += sorted(set(_code_named_in(path, folder)) - set(paths))
    return paths


def _is_source(path: Path) -> bool:
    return path.suffix.lower() in _SOURCES or _head(path).startswith(b"#!")


def _code_named_in(source: Path, folder: Path) -> Iterator[Path]:
    """Scripts, programs and modules, with or without their suffix. Other files may as well be its output."""
    text = source.read_text("utf-8", "replace")
    imported = set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^[ \t]*(?:from|import) .*", text))))
    names = set(re.findall(r"[\w./+-]+", text))
    names |= {part for name in names for part in (name.strip("./"), name.strip(".").partition(".")[0])} - {""}
    for root in {folder, source.parent}:
        near = {path for path in root.iterdir() if path.stem in names or path.name in names}
        near |= {module for package in imported for module in root.glob(f"{package}/**/*.py")}
        for path in near | {root / name for name in names if "/" in name}:
            if os.path.isfile(path) and (_is_source(path) or _head(path).startswith(_BINARIES)):
                yield Path(os.path.normpath(path))


def _parts(word: str) -> Iterator[str]:
    for part in {word, *re.split("[=,:@]", word), *re.split(r"""[\s=,:@;&|<>(){}'"]""", word)}:
        yield from (part, part[2:] if part.startswith("-") else "")
    with suppress(ValueError):
        shell = shlex.shlex(word, posix=True, punctuation_chars=True)
        shell.whitespace_split = True
        for quoted in [part for part in shell if len(part) < len(word)]:
            yield from _parts(quoted)


def require_interpreter(word: str, folder: Path) -> None:
    """Refuse a script whose first line names its interpreter with a carriage return at the end."""
    if (script := program_of(word, folder)) and re.match(rb"#! *(\S*/env +)?\S+\r\n", _head(script)):
        raise ValueError(f"command: {word} {_WINDOWS}")


def line_end_note(words: Sequence[str], folder: Path) -> str:
    """A clause on the first shell script among the named files that has Windows line ends, if one has."""
    for path in named_paths(words, folder) if os.name == "posix" else ():
        head = _head(path)
        if b"\r\n" in head and (path.suffix in (".sh", ".bash") or re.match(rb"#!.*sh\b", head)):
            return f"; {path.name} {_WINDOWS}"
    return ""


def _head(path: Path) -> bytes:
    if not (path.is_file() and os.access(path, os.R_OK)):
        return b""
    with path.open("rb") as file:
        return file.read(4096)
