import errno
import os
import stat
import subprocess
import sys

import pytest

from willmore_axi.files.atomic import atomic_path

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")


def write(path, text):
    with atomic_path(path) as temporary:
        temporary.write_text(text)


def test_old_file_stands_until_the_block_ends(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    with atomic_path(path) as temporary:
        temporary.write_text("new")
        assert path.read_text() == "old"
    assert path.read_text() == "new"
    assert os.listdir(tmp_path) == ["a.txt"]


def test_interrupt_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as temporary:
        temporary.write_text("ne")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == ["a.txt"]


def test_death_in_mid_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    script = (
        "import os, sys\nfrom willmore_axi.files.atomic import atomic_path\n"
        "with atomic_path(sys.argv[1]) as temporary:\n    temporary.write_text('ne')\n    os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 9
    assert path.read_text() == "old"


@posix
def test_new_file_has_ordinary_permissions_and_a_replaced_one_keeps_its_own(tmp_path):
    (tmp_path / "plain").write_text("")
    write(tmp_path / "a", "")
    assert (tmp_path / "a").stat().st_mode == (tmp_path / "plain").stat().st_mode
    (tmp_path / "a").chmod(0o640)
    write(tmp_path / "a", "again")
    assert (tmp_path / "a").stat().st_mode & 0o777 == 0o640


@posix
def test_link_is_followed(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write(tmp_path / "link", "text")
    assert (tmp_path / "real").read_text() == "text"


def test_read_only_file_that_windows_will_not_replace_leaves_no_litter(tmp_path, monkeypatch):
    def refusing_read_only(action):
        def call(*paths):
            if not os.stat(paths[-1]).st_mode & stat.S_IWRITE:
                raise PermissionError(errno.EACCES, "Access is denied", os.fspath(paths[0]))
            return action(*paths)

        return call

    path = tmp_path / "a.txt"
    path.write_text("old")
    path.chmod(stat.S_IREAD)
    monkeypatch.setattr(os, "replace", refusing_read_only(os.replace))
    monkeypatch.setattr(os, "unlink", refusing_read_only(os.unlink))
    with pytest.raises(PermissionError, match=r"a\.txt"):
        write(path, "new")
    assert (os.listdir(tmp_path), path.read_text()) == (["a.txt"], "old")


def test_errors_name_the_users_path(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"a\.txt.*does not exist"):
        write(tmp_path / "missing" / "a.txt", "")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        write(tmp_path, "")


@posix
@pytest.mark.parametrize("name", ["pipe", "link"])
def test_pipe_is_refused_and_stays_a_pipe(tmp_path, name):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "link").symlink_to(tmp_path / "pipe")
    with pytest.raises(OSError, match="pipe or a device"):
        write(tmp_path / name, "text")
    assert (tmp_path / "pipe").is_fifo()
    assert sorted(os.listdir(tmp_path)) == ["link", "pipe"]
