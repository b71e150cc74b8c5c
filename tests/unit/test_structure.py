import ast
import re
import subprocess
import sys

from support.needs import ROOT

import rockmotion

PACKAGE = ROOT / "src/rockmotion"
# The flow of data. A part may import only from those before it.
ORDER = ["base", "tables", "texts", "targets", "codes", "config", "records", "download", "sites", "selection"]
ORDER += ["output", "regional", "one_site", "api", "app", "cli"]
SCIENCE = [
    "codes/*.py",
    "records/motion/*.py",
    "records/flatfile/sequences.py",
    "selection/search/*.py",
    *(f"selection/{name}.py" for name in ("zoning", "zone_selection", "planner", "fit", "scaling", "sf3")),
    *(f"targets/{name}.py" for name in ("target", "tabulated", "conditional", "scenario")),
    *(f"targets/{name}.py" for name in ("ground_motion_models", "scenario_spectrum")),
    "sites/italy/grid.py",
]


def imports(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_only_backwards():
    files = [file for file in PACKAGE.rglob("*.py") if file.parent != PACKAGE or not file.name.startswith("__")]
    assert {file.relative_to(PACKAGE).parts[0].removesuffix(".py") for file in files} == set(ORDER)
    for file in files:
        allowed = ORDER[: ORDER.index(file.relative_to(PACKAGE).parts[0].removesuffix(".py")) + 1]
        for name in imports(file):
            assert not name.startswith("snakemake"), file
            assert not name.startswith("rockmotion.") or name.split(".")[1] in allowed, (file, name)


def test_the_science_touches_no_file():
    for file in (file for pattern in SCIENCE for file in PACKAGE.glob(pattern)):
        assert not [
            name
            for name in imports(file)
            if name.startswith(("pathlib", "os", "io", "rockmotion.base.files.write", "rockmotion.base.files.read"))
        ], file


def test_each_rule_has_its_script():
    rules = {
        name
        for file in (ROOT / "workflow/rules").glob("*.smk")
        for name in re.findall(r"(?:rule|checkpoint) (\w+):", file.read_text())
    }
    assert rules == {script.stem for script in (ROOT / "scripts").glob("*.py")}


def test_the_public_api_is_documented():
    page = (ROOT / "docs/api.md").read_text()
    assert [name for name in rockmotion.__all__ if not getattr(rockmotion, name) or f"`{name}" not in page] == []


def test_links_between_pages_lead_somewhere():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("config/*.md"), *ROOT.glob("resources/*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)


def test_help_loads_no_numerics():
    code = "import sys, rockmotion.cli.main; print({'numpy', 'pydantic', 'snakemake'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_benchmarks_still_start():
    """They use the product's inner modules, and no other test runs them."""
    arguments = [sys.executable, "-m", "benchmarks", "--help"]
    done = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True)
    assert "demanding" in done.stdout, done.stderr
