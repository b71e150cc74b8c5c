"""Where releases go: a folder, here or over SSH. Both are driven by the same shell scripts."""

import contextlib
import re
import shlex
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rockmotion.base.errors import RockmotionError
from rockmotion.base.text import one_line

STATE = ".rockmotion"
"""Ours alone: the lock, the upload in progress, and the list of files of each release that we made."""

_REMOTE = re.compile(r"((?:[\w.-]+@)?(?:\w[\w.-]*|\[[0-9a-fA-F:]+\])):(.*)", re.DOTALL)


@dataclass(frozen=True)
class Destination:
    address: str
    folder: str
    host: str | None
    ssh: tuple[str, ...]

    @classmethod
    def parse(cls, address: str, ssh: str | None = None) -> "Destination":
        remote = _REMOTE.fullmatch(address)
        if not address or (
            remote and (remote[1].startswith("-") or not remote[2] or remote[2].startswith((":", "//")))
        ):
            raise RockmotionError(f"'{address}' is not a destination. Give a folder, or [user@]host:folder for SSH.")
        if remote is None:
            return cls(address, str(Path(address).expanduser().absolute()), None, ())
        folder = remote[2].removeprefix("~/")
        try:
            command = tuple(shlex.split(ssh or "ssh"))
        except ValueError:
            raise RockmotionError("The SSH command has a quotation mark that is never closed. Correct it.") from None
        return cls(address, folder if folder.startswith("/") else f"./{folder}", remote[1], command)

    def run(self, script: str, *arguments: str) -> str:
        """Run a shell script there, with the folder as `$1`. Values travel as arguments, never inside the script."""
        return self._finished(self._command(script, arguments), "")

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """The lock lasts as long as a pipe from this process, so a killed publisher leaves none behind."""
        script = (
            f'umask 022; mkdir -p "$1/{STATE}/lists"; exec 9>"$1/{STATE}/lock"; flock -w 2 9 || exit 75; echo held; cat'
        )
        command = self._command(script, ())
        _need(command[0])
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        ) as holder:
            if not any(line == "held\n" for line in holder.stdout or ()):
                complaint = holder.communicate()[1]
                if holder.returncode == 75:
                    raise RockmotionError(f"{self.address}: another publish is under way. Wait for it to end.")
                raise self._failure(complaint)
            yield

    def send(self, source: Path, paths: Sequence[str], target: str, like: str | None) -> None:
        """Copy `paths` into the folder `target`; those that the release `like` already has become hard links to it."""
        place = f"{self.folder}/{target}/"
        options = [
            "--files-from=-",
            "--checksum",
            "--copy-links",
            "--perms",
            "--chmod=D755,F644",
            "--whole-file",
        ]
        options += [f"--link-dest={'../' * (target.count('/') + 1)}{like}"] if like else []
        if self.host:
            shell = " ".join('"' + word.replace('"', '""') + '"' for word in self.ssh)  # rsync's own quoting
            options, place = (
                [*options, "--protect-args", "--timeout=600", "--rsh", shell],
                f"{self.host}:{place}",
            )
        self._finished(["rsync", *options, f"{source.absolute()}/", place], "\n".join(paths) + "\n")

    def _command(self, script: str, arguments: Sequence[str]) -> list[str]:
        command = ["sh", "-ec", script, "sh", self.folder, *arguments]
        if self.host is None:
            return command
        return [
            *self.ssh,
            "-o",
            "ConnectTimeout=15",
            self.host.replace("[", "").replace("]", ""),
            shlex.join(command),
        ]

    def _finished(self, command: Sequence[str], given: str) -> str:
        _need(command[0])
        done = subprocess.run(command, input=given, capture_output=True, text=True, errors="replace", check=False)
        if done.returncode:
            raise self._failure(done.stderr or done.stdout)
        return done.stdout

    def _failure(self, complaint: str) -> RockmotionError:
        lines = [one_line(line) for line in complaint.strip().splitlines()[:3]]
        return RockmotionError(
            f"{self.address}: {' / '.join(lines) or 'a command failed'}. What is live there is whole. "
            "Check the address, its permissions and its free space, then publish again."
        )


def _need(program: str) -> None:
    if not shutil.which(program):
        raise RockmotionError(f"Publishing needs the program {program}. Install it.")
