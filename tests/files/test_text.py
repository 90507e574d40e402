import os
import stat

import pytest

from rulact import InputError
from rulact.files import text
from rulact.files.atomic import atomic_write
from rulact.files.text import read_text

SAMPLE = "name = 'café – 30°'\nrate = 5\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end_reads_alike(tmp_path, encoding, ending):
    (tmp_path / "a").write_bytes(SAMPLE.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "a") == SAMPLE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAMPLE.encode("utf-16")[:-1], "truncated"),
        (bytes(100), "binary"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_what_is_not_text_is_named(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=f"a: .*{message}"):
        read_text(tmp_path / "a")


def test_absent_files_folders_and_huge_files_are_refused(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(text.MAX_TEXT_BYTES + 1)
    for name, message in [("absent", "no such file"), ("", "is a folder"), ("huge", "256 MiB")]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert path.read_bytes() == b"old"
    assert os.listdir(tmp_path) == ["a"]


def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path):
    path = tmp_path / "a"
    with pytest.raises(InputError, match="exists"), atomic_write(path, overwrite=False):
        path.write_bytes(b"theirs")
    assert path.read_bytes() == b"theirs"


def test_links_and_permissions_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_bytes(b"old")
    real.chmod(0o640)
    link.symlink_to(real)
    with atomic_write(link) as file:
        file.write(b"new")
    assert link.is_symlink() and real.read_bytes() == b"new"
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


def test_folders_are_made_but_not_replaced(tmp_path):
    with atomic_write(tmp_path / "a" / "b") as file:
        file.write(b"x")
    for name, message in [("a", "is a folder"), ("a/b/c", "a file stands")]:
        with pytest.raises(InputError, match=message), atomic_write(tmp_path / name):
            pass
