"""Find out whether a file lies on another machine's disk.

SQLite's write-ahead log rests on memory that all its users share, so it does not work there.
"""

import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

_REMOTE = re.compile(
    r"nfs\d*|cifs|smb\w*|afs|afpfs|webdav|davfs|ncpfs|coda|9p|drvfs|virtiofs|vboxsf|vmhgfs|prl_fs"
    r"|ceph|glusterfs|lustre|gpfs|beegfs|panfs|gfs2|ocfs2|fuse(\..*)?|\w+fuse"
)
"""Types of file system. Those under FUSE are mostly remote, as sshfs and GNOME's shares are."""
_WINDOWS_REMOTE_DRIVE = 4
_MOUNT_SECONDS = 5


def is_on_share(path: Path) -> bool:
    """Whether ``path`` is on a network share, or in a folder that a virtual machine shares."""
    path = path.resolve()
    if sys.platform == "win32":
        import ctypes

        kind = ctypes.windll.kernel32.GetDriveTypeW(path.anchor)
        return path.drive.startswith("\\\\") or kind == _WINDOWS_REMOTE_DRIVE
    else:  # noqa: RET505 (mypy reads only this form as a choice of platform)
        return _REMOTE.fullmatch(file_system_of(path, _mount_table())) is not None


def file_system_of(path: Path, table: str) -> str:
    r"""The type of the mount that holds ``path``, in a table of mounts from Linux or from macOS.

    >>> file_system_of(Path("/my data/a"), "sda / ext4 rw 0 0\nnas:/ /my\\040data nfs4 rw 0 0")
    'nfs4'
    >>> file_system_of(Path("/Volumes/a b/c"), "//me@nas/s on /Volumes/a b (smbfs, nodev)")
    'smbfs'
    """
    mounts = {}
    for line in table.splitlines():
        if found := re.match(r".*? on (/.*) \((\w+)", line) or re.match(r"\S+ (/\S*) (\S+)", line):
            folder = re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), found[1])
            mounts[Path(folder)] = found[2]
    return next((mounts[folder] for folder in (path, *path.parents) if folder in mounts), "")


def _mount_table() -> str:
    with suppress(OSError):
        return Path("/proc/self/mounts").read_text("utf-8", "surrogateescape")
    with suppress(OSError, subprocess.SubprocessError):
        listed = subprocess.check_output(["/sbin/mount"], timeout=_MOUNT_SECONDS)
        return listed.decode("utf-8", "surrogateescape")
    return ""
