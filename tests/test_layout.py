import ast
import subprocess
import sys

import pytest
from support import ROOT

import verify

ORDER = [
    "limits", "threads", "atomic", "measures", "files", "models", "schemes", "references", "distance", "analysis",
    "study", "report", "progress", "standalone", "testing", "cli",
]  # fmt: skip
NARROWER = {"distance": {"limits", "threads", "measures"}, "files": {"limits", "measures"}}


@pytest.mark.parametrize("part", ORDER)
def test_imports_run_one_way(part):
    allowed = NARROWER.get(part, set(ORDER[: ORDER.index(part)])) | {part}
    files = list((ROOT / "verify" / part).rglob("*.py")) or [ROOT / "verify" / f"{part}.py"]
    for file in files:
        modules = [node.module for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.ImportFrom)]
        assert {module.split(".")[1] for module in modules if module.startswith("verify.")} <= allowed, file


def test_every_public_name_exists():
    assert all(getattr(verify, name) for name in verify.__all__)


def test_the_command_starts_without_the_numerical_libraries():
    probe = "import sys, verify.cli; print({'numpy', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True) == "set()\n"
