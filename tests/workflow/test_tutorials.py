"""The tutorials, followed as a reader would follow them. What a page shows must be what really happens.

- An `sh` block is one command, and the `text` block right after it is part of what it prints.
- Any other block belongs to the file that the sentence before it names, in one of the ways that `follow` knows.
- In what is shown, a line `...` stands for any lines, and `…` for any text within a line. That is how the pages leave
  out folders, and the IDs that depend on the installed versions.
"""

import re
import shlex

from support.needs import ROOT, program
from support.project import checksums, rockmotion

BLOCK = re.compile(r"(?ms)(.*?)^```(\w+)\n(.*?)^```\n(?:```text\n(.*?)^```\n)?")


def pattern_of(shown):
    return "".join(
        r"(?:.*\n)*?" if line == "..." else ".*".join(map(re.escape, line.split("…"))) + r"\n"
        for line in shown.splitlines()
    )


def follow(name, folder):
    """Returns the commands that were run. The installing is left out, and so are commands within a sentence."""
    page, commands = (ROOT / "docs" / name).read_text(encoding="utf-8"), []
    for prose, language, block, shown in BLOCK.findall(page):
        if language == "sh":
            first, *arguments = shlex.split(block)
            if "install" in arguments:
                continue
            assert first == "rockmotion" and block.count("\n") == 1 and shown, block
            printed = rockmotion(*arguments, cwd=folder, ok=not shown.startswith("Error:"))
            assert re.search(f"(?m)^{pattern_of(shown)}", printed), f"{block}\nshown:\n{shown}\nprinted:\n{printed}"
            commands.append(arguments[0])
        elif named := re.search(r"(?:Save this as|to the end of) `([^`]+)`:\s*$", prose):
            with (folder / named[1]).open("a", encoding="utf-8") as file:
                file.write(block)
        else:
            named = re.search(r"`([^`]+)` begins:\s*$", prose)
            assert named, f"Nothing says what this block is:\n{block}"
            assert (folder / named[1]).read_text(encoding="utf-8").startswith(block)
    return commands


def test_the_tutorial_for_one_site(tmp_path):
    assert follow("tutorial-site.md", tmp_path) == ["target", "select", "select", "select"]
    for folder in ("first", "second"):
        sheet = (tmp_path / folder / "sheet.html").read_text(encoding="utf-8")
        assert "Spectrum compatibility under NTC 2018 §3.2.3.6 holds from 0.15 to 2 s." in " ".join(sheet.split())
    assert "HECTOR" not in (tmp_path / "second/selection.json").read_text(encoding="utf-8")
    assert checksums(tmp_path / "again") == checksums(tmp_path / "second")


def test_the_tutorial_for_a_region(tmp_path):
    program("rsync")
    assert follow("tutorial-region.md", tmp_path) == ["run", "verify", "publish", "run", "publish", "publish"]
    rows = (tmp_path / "hazard.csv").read_text().splitlines()
    assert set(rows) <= set((ROOT / "resources/nodes.csv").read_text().splitlines())
    assert (tmp_path / "www/current/index.html").is_file()
    permanent = checksums(tmp_path / "www/permanent/TR475")
    live = checksums(tmp_path / "www/current/TR475")["TR475_ID14053.zip"]
    assert len(permanent) == 13 and permanent[f"TR475_ID14053-{live[:12]}.zip"] == live
