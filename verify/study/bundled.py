"""The studies that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def bundled_studies() -> dict[str, Path]:
    """The files of the bundled studies by name, the large ones last.

    A wheel holds them inside the package, a checkout beside it.
    """
    folder = _PACKAGE / "studies" if (_PACKAGE / "studies").is_dir() else _PACKAGE.parent / "studies"
    return {path.stem: path for pattern in ("*.toml", "full/*.toml") for path in sorted(folder.glob(pattern))}
