"""With real rsync, sshd and nginx on loopback."""

import hashlib
import json
import os
import random
import shutil
import signal
import subprocess
import threading
import urllib.request

import pytest
from support import daemons
from support.needs import program
from support.project import checksums, command, rockmotion, stamps, write_csv
from support.published import permanent_zips

from rockmotion.base.errors import RockmotionError
from rockmotion.regional.publish import Destination, Options, publish, roll_back
from rockmotion.regional.release.index import sums_bytes
from rockmotion.regional.serving.server import Server

FIRST, LAST = "TR475/TR475_ID0.zip", "TR475/TR475_ID29.zip"


def result(folder, edition, for_design=True, changed=10, name="north", nodes=range(30), size=4000):
    """A consistent `public/` in which each edition changes the first ten archives. Publishing never opens a zip."""
    public, rows = folder / "out/public", []
    (public / "TR475").mkdir(parents=True, exist_ok=True)
    for node in nodes:
        path, data = f"TR475/TR475_ID{node}.zip", random.Random(node + 100 * edition * (node < changed)).randbytes(size)
        (public / path).write_bytes(data)
        figures = dict.fromkeys(("lon", "lat", "ag_g", "f0", "tc_star", "mean_misfit", "min_misfit", "max_misfit"), 1)
        rows.append(
            {"id": node, "return_period": 475, "set_id": "s", "path": path, "sha256": hashlib.sha256(data).hexdigest()}
            | figures
        )
    write_csv(public / "index.csv", rows)
    provenance = {
        "format_version": 1,
        "name": name,
        "config": {},
        "archives": {"475": 30},
        "for_design": for_design,
        "warning": "NOT FOR DESIGN.",
    }
    (public / "provenance.json").write_text(json.dumps(provenance))
    (public / "SHA256SUMS").unlink(missing_ok=True)
    (public / "SHA256SUMS").write_bytes(sums_bytes(checksums(public)))
    return folder / "out"


@pytest.fixture(scope="module")
def ssh(tmp_path_factory):
    program("rsync")
    with daemons.sshd(tmp_path_factory.mktemp("sshd")) as reach:
        yield reach


@pytest.fixture
def served(tmp_path):
    program("rsync")
    return tmp_path / "web's $HOME; root"


@pytest.fixture(params=["folder", "ssh"])
def destination(request, served):
    if request.param == "folder":
        return Destination.parse(str(served))
    host, ssh_command = request.getfixturevalue("ssh")
    return Destination.parse(f"{host}:{served}", ssh_command)


def releases(served):
    return sorted(folder.name[:4] for folder in (served / "releases").iterdir())


def test_publish_link_keep_and_roll_back(tmp_path, destination, served):
    assert "Dry run" in publish(result(tmp_path, 1), destination, Options(dry_run=True))
    assert not served.exists()
    publish(result(tmp_path, 1), destination, Options())
    first, files = checksums(served / "current"), stamps(served / "current")
    assert "already" in publish(result(tmp_path, 1), destination, Options())
    assert "11 files (0.0 MB) sent, 21 linked" in publish(result(tmp_path, 2), destination, Options())
    assert checksums(served / "current") == checksums(tmp_path / "out/public")
    assert stamps(served / "current")[LAST] == files[LAST] and stamps(served / "current")[FIRST] != files[FIRST]
    roll_back(destination)
    assert checksums(served / "current") == first
    with pytest.raises(RockmotionError, match="no release before"):
        roll_back(destination)
    publish(result(tmp_path, 3), destination, Options(keep=2))
    assert releases(served) == ["0001", "0003"]


def published_twice_and_rolled_back(tmp_path, served):
    """Returns the checksums of the first release, which is live again."""
    destination = Destination.parse(str(served))
    publish(result(tmp_path, 1), destination, Options())
    good = checksums(served / "current")
    publish(result(tmp_path, 2), destination, Options())
    roll_back(destination)
    return good


def test_a_rollback_returns_to_what_was_live_and_never_to_what_was_rolled_back(tmp_path, served):
    destination = Destination.parse(str(served))
    good = published_twice_and_rolled_back(tmp_path, served)
    publish(result(tmp_path, 3), destination, Options())
    roll_back(destination)
    assert checksums(served / "current") == good
    assert "10 of them are zips that a rollback" in publish(result(tmp_path, 2), destination, Options())
    assert releases(served) == ["0001", "0003", "0004"]


def as_version_2_0_left_it(served):
    for ours in ("history", "permanent"):
        shutil.rmtree(served / ours)
    for link in served.glob("releases/*/permanent"):
        link.unlink()


def test_a_destination_with_no_history_is_upgraded_and_its_hard_links_tell_what_was_rolled_back(tmp_path, served):
    destination, zips = Destination.parse(str(served)), {}
    good = published_twice_and_rolled_back(tmp_path, served)
    publish(result(tmp_path, 1, changed=11), destination, Options())
    for release in (served / "releases").iterdir():
        zips |= permanent_zips(release)
    as_version_2_0_left_it(served)
    assert "would go back from 0003" in roll_back(destination, dry_run=True) and not (served / "history").exists()
    roll_back(destination)
    assert checksums(served / "current") == good
    assert checksums(served / "current/permanent") == zips


def test_a_rollback_does_not_guess_an_order_that_an_earlier_version_left_no_trace_of(tmp_path, served):
    destination = Destination.parse(str(served))
    good = published_twice_and_rolled_back(tmp_path, served)
    publish(result(tmp_path, 3), destination, Options())
    as_version_2_0_left_it(served)
    with pytest.raises(RockmotionError, match=r"It holds 0001-\w+, 0002-.*--to"):
        roll_back(destination)
    rockmotion("publish", tmp_path / "out", served, "--rollback", "--to", "1")
    assert checksums(served / "current") == good


def test_every_zip_stays_and_costs_disk_only_where_it_changed(tmp_path, served):
    zips = {}
    for edition in (1, 2, 3, 4):
        publish(result(tmp_path, edition), Destination.parse(str(served)), Options(keep=2))
        zips |= permanent_zips(served / "current")
    assert checksums(served / "current/permanent") == zips
    assert len({inode for inode, _ in stamps(served, "*.zip").values()}) == len(zips) == 20 + 4 * 10


@pytest.mark.parametrize("step", ["upload", "prepare", "install", "make_permanent", "switch_to", "remove"])
def test_a_publish_that_stops_at_any_step_leaves_a_true_history(tmp_path, served, monkeypatch, step):
    destination = Destination.parse(str(served))
    publish(result(tmp_path, 1), destination, Options())
    zips = permanent_zips(served / "current")

    def stop(server, folder=None, *_):
        if step == "switch_to":  # It is stopped between the link and the history.
            (served / "current").unlink()
            (served / "current").symlink_to(f"releases/{folder}")
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Server, step, stop)
        publish(result(tmp_path, 2), destination, Options())
    zips |= permanent_zips(served / "current")
    live = checksums(served / "current")
    publish(result(tmp_path, 3), destination, Options())
    assert checksums(served / "permanent") == zips | permanent_zips(served / "current")
    roll_back(destination)
    assert checksums(served / "current") == live


def test_another_region_or_too_many_changes_take_a_flag(tmp_path, served):
    destination = Destination.parse(str(served))
    publish(result(tmp_path, 1), destination, Options())
    live = checksums(served / "current")
    with pytest.raises(RockmotionError, match=r"10 of the 30 live archives \(33.3 %\).*--allow-many-changes"):
        publish(result(tmp_path, 2), destination, Options(max_changed_share=0.3))
    with pytest.raises(RockmotionError, match=r"serves 'north'.*of 'south'.*--allow-other-region"):
        publish(result(tmp_path, 2, changed=30, name="south"), destination, Options())
    with pytest.raises(RockmotionError, match="--allow-other-region"):
        publish(result(tmp_path / "same name", 1, nodes=range(30, 60)), destination, Options())
    assert checksums(served / "current") == live
    publish(result(tmp_path, 2, name="renamed"), destination, Options(max_changed_share=1 / 3))
    publish(result(tmp_path, 3), destination, Options(max_changed_share=0, allow_many_changes=True))
    rockmotion("publish", result(tmp_path, 4, changed=30, name="south"), served, "--allow-other-region")
    assert releases(served) == ["0002", "0003", "0004"]


def test_the_operators_own_files_are_named(tmp_path, served):
    (result(tmp_path, 1) / "public/TR475/leggimi.pdf").write_text("mine")
    assert "were not sent: TR475/leggimi.pdf" in publish(tmp_path / "out", Destination.parse(str(served)), Options())


@pytest.mark.parametrize("text", ["", "{", '{"format_version": 1, "line": ["../../x"]}', '{"format_version": 2}'])
def test_a_history_that_cannot_be_read_stops_publishing(tmp_path, served, text):
    publish(result(tmp_path, 1), Destination.parse(str(served)), Options())
    (served / "history/history.json").write_text(text)
    with pytest.raises(RockmotionError, match=r"history.json.*(Restore it|Upgrade)"):
        publish(result(tmp_path, 2), Destination.parse(str(served)), Options())
    assert releases(served) == ["0001"]


def test_it_deletes_nothing_that_it_did_not_put_there(tmp_path, served):
    destination = Destination.parse(str(served))
    publish(result(tmp_path, 1), destination, Options(keep=2))
    theirs = [
        served / "robots.txt",
        served / "releases/0000-aaaaaaaaaaaa/x",
        (served / "current").resolve() / "TR475/notes.txt",
    ]
    for file in theirs:
        file.parent.mkdir(exist_ok=True)
        file.write_text("mine")
    for edition in (2, 3, 4):
        publish(result(tmp_path, edition), destination, Options(keep=2))
    assert all(file.exists() for file in theirs)
    assert sorted({file.parts[-3][:4] for file in served.glob("releases/*/*/*.zip")}) == ["0003", "0004"]
    (served / "current").unlink()
    (served / "current").mkdir()
    with pytest.raises(RockmotionError, match="not a link that rockmotion made"):
        publish(result(tmp_path, 5), destination, Options())


def test_damage_on_the_server_is_not_carried_into_the_next_release(tmp_path, served):
    publish(result(tmp_path, 1), Destination.parse(str(served)), Options())
    (served / "current" / LAST).write_bytes(bytes(4000))
    publish(result(tmp_path, 1), Destination.parse(str(served)), Options())
    assert checksums(served / "current") == checksums(tmp_path / "out/public")
    assert checksums(served / "permanent") == permanent_zips(tmp_path / "out/public")


@pytest.mark.parametrize("path", [FIRST, "index.csv", "SHA256SUMS"])
@pytest.mark.parametrize("damage", [os.unlink, lambda file: os.truncate(file, 100)])
def test_an_incomplete_result_is_refused(tmp_path, served, path, damage):
    damage(result(tmp_path, 1) / "public" / path)
    with pytest.raises(RockmotionError, match=path):
        publish(tmp_path / "out", Destination.parse(str(served)), Options())
    assert not served.exists()


def test_not_for_design_goes_to_a_server_only_if_the_user_insists(tmp_path, served, ssh):
    arguments = ["publish", result(tmp_path, 1, for_design=False), f"{ssh[0]}:{served}", "--ssh", ssh[1]]
    assert "--allow-not-for-design" in rockmotion(*arguments, ok=False)
    assert not served.exists()
    assert "NOT FOR DESIGN" in rockmotion(*arguments, "--allow-not-for-design")
    assert "NOT FOR DESIGN" in rockmotion("publish", tmp_path / "out", tmp_path / "local")


def test_two_publishers_do_not_mix(tmp_path, served):
    with Destination.parse(str(served)).locked(), pytest.raises(RockmotionError, match="another publish"):
        publish(result(tmp_path, 1), Destination.parse(str(served)), Options())


def test_sigkill_during_the_upload_leaves_the_live_release_whole(tmp_path, served, ssh):
    destination = Destination.parse(f"{ssh[0]}:{served}", ssh[1])
    publish(result(tmp_path, 1), destination, Options())
    live = checksums(served / "current")
    with subprocess.Popen(
        command("publish", result(tmp_path, 2, size=400_000), destination.address, "--ssh", ssh[1]),
        start_new_session=True,
    ) as publisher:
        daemons.wait_until((served / ".rockmotion/incoming/TR475").exists)
        os.killpg(publisher.pid, signal.SIGKILL)
    assert checksums(served / "current") == live
    publish(tmp_path / "out", destination, Options())
    assert (checksums(served / "current"), releases(served)) == (checksums(tmp_path / "out/public"), ["0001", "0002"])


def test_a_client_downloading_throughout_gets_only_whole_files(tmp_path, ssh):
    served, seen, is_over = tmp_path / "served", [], threading.Event()
    destination, whole = Destination.parse(f"{ssh[0]}:{served}", ssh[1]), []

    def download(url):
        while not is_over.is_set() and len(seen) < 20_000:
            try:
                with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                    url + FIRST, timeout=20
                ) as reply:
                    seen.append(hashlib.sha256(reply.read()).hexdigest())
            except OSError as error:
                seen.append(repr(error))
            is_over.wait(0.002)

    def release(edition):
        whole.append(checksums(result(tmp_path, edition, size=400_000) / "public")[FIRST])
        publish(tmp_path / "out", destination, Options(keep=2))

    release(1)
    with daemons.nginx(tmp_path, served) as url:
        client = threading.Thread(target=download, args=[url])
        client.start()
        try:
            for edition in (2, 3):
                release(edition)
            daemons.wait_until(lambda: whole[-1] in seen, 20)
        finally:
            is_over.set()
            client.join()
    assert set(seen) == set(whole)


def test_the_target_publish(released, served):
    released.configure(publish={"destination": str(served)})
    assert "is now release 0001" in released.run("publish")
    assert checksums(served / "current") == checksums(released.public)
