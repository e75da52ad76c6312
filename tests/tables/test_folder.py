"""A folder's files are replaced all at once, whatever happens to the process that writes them."""

import errno
import os
import subprocess
import sys
import textwrap

import pytest

from optiwood.tables.folder import read_whole, replace_files

OLD = {"a.csv": "old", "b.csv": "old", "report.html": "old"}
NEW = {"a.csv": "new", "b.csv": "new", "c.csv": "new"}
# Dies as by kill -9 just before its nth change to the file system.
DYING = """
    import os, sys
    from pathlib import Path
    from optiwood.tables.folder import replace_files

    folder, left, has_links = Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "True"

    def count(event, _):
        global left
        if event in ("os.symlink", "os.link") and not has_links:
            raise OSError("no links here")
        if event in ("open", "os.rename", "os.symlink", "os.link", "os.remove", "os.mkdir", "os.rmdir"):
            left -= 1
            if not left:
                os.kill(os.getpid(), 9)

    sys.addaudithook(count)
    replace_files(folder, dict.fromkeys(["a.csv", "b.csv", "c.csv"], "new"), outdated=["report.html"])
"""

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it needs kill -9")


def seen(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file() and path.name[0] != "."}


@pytest.mark.parametrize("has_links", [True, False])
def test_a_kill_at_any_step_leaves_the_old_files_or_the_new(has_links, tmp_path):
    outcomes = []
    for step in range(1, 200):
        replace_files(folder := tmp_path / str(step), OLD)
        (folder / "notes.txt").write_text("mine")
        code = subprocess.run(
            [sys.executable, "-c", textwrap.dedent(DYING), folder, str(step), str(has_links)]
        ).returncode
        files = seen(folder) if has_links else read_whole(folder, seen)
        outcomes.append(files["a.csv"])
        files.pop("notes.txt", None)
        assert files in (OLD, NEW) or (not has_links and files | OLD == OLD)
        replace_files(folder, {"d.csv": "later"})
        assert seen(folder) == files | {"d.csv": "later", "notes.txt": "mine"}
        assert not any(path.is_symlink() or path.is_dir() for path in folder.iterdir())
        if code == 0:
            break
    assert outcomes == sorted(outcomes, reverse=True)
    assert (outcomes[0], outcomes[-1], code) == ("old", "new", 0)


def test_a_full_disk_leaves_the_old_files_and_no_litter(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    replace_files(tmp_path, OLD)
    before = sorted(tmp_path.iterdir())
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        replace_files(tmp_path, NEW)
    assert (seen(tmp_path), sorted(tmp_path.iterdir())) == (OLD, before)


def test_an_outdated_file_that_someone_has_edited_stays(tmp_path):
    replace_files(tmp_path, OLD)
    (tmp_path / "report.html").write_text("with my notes")
    replace_files(tmp_path, NEW, outdated=["report.html"])
    assert seen(tmp_path) == NEW | {"report.html": "with my notes"}


def test_two_writers_never_mix_and_a_reader_never_sees_a_mix(tmp_path):
    script = """
        import sys
        from pathlib import Path
        from optiwood.tables.folder import replace_files

        for turn in range(60):
            replace_files(Path(sys.argv[1]), dict.fromkeys("abcdefgh", f"{sys.argv[2]} {turn}"))
    """
    replace_files(tmp_path, dict.fromkeys("abcdefgh", "first"))
    writers = [subprocess.Popen([sys.executable, "-c", textwrap.dedent(script), tmp_path, name]) for name in "xy"]
    versions = set()
    while any(writer.poll() is None for writer in writers):
        (version,) = read_whole(tmp_path, lambda folder: {(folder / name).read_text() for name in "abcdefgh"})
        versions.add(version)
    assert [writer.returncode for writer in writers] == [0, 0]
    assert len(set(seen(tmp_path).values())) == 1 < len(versions)
