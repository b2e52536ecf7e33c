"""Inputs are read once, and outputs never cost a user a file."""

import gzip
import os
from pathlib import Path

import pytest

from vlsi_tct.core.errors import InputError
from vlsi_tct.core.files import InputFiles, as_text, read_input, write_outputs, writing_outputs

TEXT = b"module top;\nendmodule\n" * 50


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("name", ["a.v", "a.v.gz"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_content_and_not_the_name_says_what_is_compressed(name, pack):
    Path(name).write_bytes(pack(TEXT))
    assert read_input(Path(name)) == TEXT


@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: data[:10] + b"\xff" * 9 + data[19:]])
def test_damaged_gzip_data_is_refused(damage):
    Path("a.v").write_bytes(damage(gzip.compress(TEXT)))
    with pytest.raises(InputError, match=r"a\.v: the gzip data is damaged or cut short"):
        read_input(Path("a.v"))


def test_text_loses_its_byte_order_mark_and_survives_latin_1():
    assert as_text(b"\xef\xbb\xbfa # \xb5m\nb") == "a # \ufffdm\nb"


def test_files_are_remembered_as_and_where_they_were(folder):
    Path("real.v").write_bytes(TEXT)
    Path("link.v").symlink_to("real.v")
    files = InputFiles()
    files.read(Path("link.v"))
    Path("link.v").unlink()
    os.chdir(folder.parent)
    assert files.read(Path("link.v")) == TEXT
    with pytest.raises(InputError, match="would overwrite an input"):
        write_outputs({folder / "real.v": b"lost"}, files.real_paths)


@pytest.mark.parametrize("name", ["in.v", "sub/../in.v", "missing/../in.v", "soft", "hard", "here/in.v", "far"])
def test_no_spelling_of_an_input_is_written(folder, name):
    Path("in.v").write_bytes(TEXT)
    Path("sub").mkdir()
    Path("hard").hardlink_to("in.v")
    for link, target in {"soft": "in.v", "here": ".", "far": "missing/../soft"}.items():
        Path(link).symlink_to(target)
    before = contents(folder)
    with pytest.raises(InputError, match="would overwrite an input"):
        write_outputs({Path("other"): b"new", Path(name): b"new"}, [Path("in.v")])
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("name", "reason"),
    [("golden", "write-protected"), ("missing/../new", "No such file"), ("circle", "symbolic links"), (".", "folder")],
)
def test_an_output_that_cp_could_not_write_is_refused(folder, name, reason):
    Path("golden").write_bytes(TEXT)
    Path("golden").chmod(0o444)
    Path("circle").symlink_to("circle")
    with pytest.raises(InputError, match=reason):
        write_outputs({Path(name): b"new"})
    assert contents(folder) == {"golden": TEXT}


@pytest.mark.parametrize("error", [PermissionError(1, "Operation not permitted"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing", range(6))
def test_whichever_renaming_fails_all_the_old_outputs_stay(folder, monkeypatch, failing, error):
    old = {"a": b"old a", "c": b"old c"}
    for name, content in old.items():
        Path(name).write_bytes(content)
    calls = iter(range(100))

    def rename(source, target):
        if next(calls) == failing:
            raise error
        os.replace(source, target)

    monkeypatch.setattr(Path, "rename", rename)
    monkeypatch.setattr(Path, "replace", rename)
    with pytest.raises((InputError, KeyboardInterrupt)):
        write_outputs({Path(name): b"new" for name in "abc"})
    assert contents(folder) == old


def test_a_failure_after_the_renaming_brings_the_old_outputs_back(folder):
    Path("a").write_bytes(TEXT)
    with pytest.raises(InputError, match="No space left"):
        write_outputs({Path("a"): b"new", Path("b"): b"new", Path("/dev/full"): b"new"})
    with pytest.raises(ValueError), writing_outputs({Path("a"): b"new"}):
        raise ValueError
    assert contents(folder) == {"a": TEXT}


def test_an_output_keeps_its_mode_and_the_link_to_it(folder):
    Path("a").write_bytes(TEXT)
    Path("a").chmod(0o640)
    Path("link").symlink_to("a")
    write_outputs({Path("link"): b"new"})
    assert contents(folder) == {"a": b"new", "link": b"new"}
    assert Path("link").is_symlink() and Path("a").stat().st_mode & 0o777 == 0o640
