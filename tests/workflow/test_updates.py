"""The operator's routine, through Snakemake."""

import json
import shutil
import subprocess
import sys

import pytest
from support.needs import ROOT
from support.project import checksums, read_csv, stamps


def test_a_second_run_does_nothing_even_after_touching_and_copying_the_records(released):
    before = stamps(released.out)
    for file in (*released.folder.glob("records/**/*.*"), released.folder / "hazard.csv"):
        file.touch()
    assert "Nothing to be done" in released.run()
    assert stamps(released.out) == before


def test_plain_snakemake_on_one_core_gives_the_same_bytes(project, first_release):
    arguments = ["-s", ROOT / "Snakefile", "--cores", "1", "--configfile", "config.yaml"]
    subprocess.run([sys.executable, "-m", "snakemake", *arguments], check=True, capture_output=True)
    ours, theirs = (
        {k: v for k, v in checksums(p.out).items() if not k.startswith(("work", "logs"))}
        for p in (project, first_release)
    )
    assert ours == theirs


def test_adding_records_rewrites_no_archive(released):
    before = stamps(released.public, "*.zip")
    released.add_recordings([17, 18])
    printed = released.run()
    assert "6 new or changed files" in printed and "Batch" not in printed and "No archive was added" in printed
    assert (stamps(released.public, "*.zip"), read_csv(released.out / "changes.csv")) == (before, [])


def test_a_reclassified_station_rewrites_exactly_its_archives(released):
    sets, before = read_csv(released.out / "sets.csv"), stamps(released.public, "*.zip")
    stations = [member["station"] for member in sets]
    member = next(member for member in sets if stations.count(member["station"]) == 1)
    users = {row["path"] for row in read_csv(released.public / "index.csv") if row["set_id"] == member["set_id"]}
    (released.folder / "records/deep/er/stations.csv").write_text(f"station,vs30\n{member['station']},400\n")
    untouched = stamps(released.out)
    assert "build_flatfile" in released.run("--dry-run")
    assert stamps(released.out) == untouched
    assert member["station"] in released.run()
    changes = read_csv(released.out / "changes.csv")
    assert {path for path, stamp in stamps(released.public, "*.zip").items() if stamp != before[path]} == users
    assert {change["path"] for change in changes} == users
    assert all(change["change"] == "changed" and member["station"] in change["reason"] for change in changes)
    assert "Nothing to be done" in released.run()


def test_return_periods_come_and_go_alone(released):
    before = stamps(released.public, "*.zip")
    released.configure(return_periods=[475, 712])
    printed = released.run()
    assert "Batch TR712" in printed and "Batch TR475" not in printed and "24 added: new return period" in printed
    assert stamps(released.public, "TR475*.zip") == before
    (released.public / "notes.txt").write_text("mine")
    released.configure(return_periods=[712])
    assert "24 removed: its return period left the plan" in released.run()
    assert not list(released.public.rglob("TR475*")) and (released.public / "notes.txt").exists()


def test_kept_selections_give_the_same_archives_elsewhere_until_the_switch(project, first_release):
    shutil.copy(first_release.out / "selections.json", project.folder / "in git.json")
    project.configure(selection={"kept_file": "in git.json", "seed": 7, "amplitude_weight": 3})
    project.run()
    assert (project.public / "index.csv").read_bytes() == (first_release.public / "index.csv").read_bytes()
    assert "changed: selected afresh" in project.run("--afresh")


def test_a_failed_update_leaves_the_kept_selections_and_the_release_whole(released):
    before = checksums(released.public), (released.out / "selections.json").read_bytes()
    released.configure(screening={"magnitude": [6.2, 7]})
    assert released.run(ok=False).count("No compliant set was found for 24 archives") == 1
    assert (checksums(released.public), (released.out / "selections.json").read_bytes()) == before


def test_the_target_plan_packs_nothing_and_the_map_can_follow(project):
    assert "Planned, not packed" in project.run("plan")
    assert len(read_csv(project.out / "plan.csv")) == 24 and not project.public.exists()
    project.run("map")
    assert not list(project.out.rglob("*.zip"))
    assert json.loads((project.public / "nodes.geojson").read_text())["features"][0]["properties"]["zip_475"] is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"selection": {"sed": 1}}, "Did you mean 'seed'"),
        ({"hazard": {"table": "absent.csv"}}, "absent.csv does not exist"),
        ({"records": {"sources": ["records", "empty"]}}, "empty is empty"),
    ],
)
def test_bad_input_stops_the_run_before_any_job(project, change, message):
    (project.folder / "empty/deeper").mkdir(parents=True)
    project.configure(**change)
    printed = project.run(ok=False)
    assert printed.count("Error") == 1 and message in printed
    assert not project.out.exists()
