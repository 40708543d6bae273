"""The format and the compression are found from the caller's word, the name, or the content."""

import zipfile

import pytest

from coneprog import FileFormatError, read, write
from tests.support.format_samples import (
    LP,
    MPS,
    PACKERS,
    SEDUMI,
    TEXTS,
    mat_bytes,
    parts,
    read_content,
    zipped,
)

SAMPLES = {name: text.encode() for name, text in TEXTS.items()} | {".mat": mat_bytes(SEDUMI)}


@pytest.mark.parametrize("compression", ["", *PACKERS])
@pytest.mark.parametrize("extension", SAMPLES)
def test_by_name_by_content_and_by_word(tmp_path, extension, compression):
    expected = parts(read_content(tmp_path, "a" + extension, SAMPLES[extension]))
    content = PACKERS.get(compression, bytes)(SAMPLES[extension])
    for name in ("b" + extension + compression.upper(), "model", "model.txt", "lp" + compression):
        assert parts(read_content(tmp_path, name, content)) == expected
    assert parts(read_content(tmp_path, "c.qps", content, format=extension.upper())) == expected


@pytest.mark.parametrize("extension", TEXTS)
def test_content_in_another_encoding(tmp_path, extension):
    content = TEXTS[extension].lower().replace("\n", "\r").encode("utf-16")
    expected = parts(read_content(tmp_path, "a" + extension, TEXTS[extension]))
    assert parts(read_content(tmp_path, "a", content)) == expected


def test_a_zip_archive_must_hold_one_plain_file(tmp_path):
    content = zipped(MPS, "folder/a.SIF", others=["folder/", "__MACOSX/folder/._a.SIF"])
    assert read_content(tmp_path, "a.zip", content).maximize
    encrypted = bytearray(zipped(MPS))
    encrypted[encrypted.rindex(b"PK\1\2") + 8] |= 1
    for content, cause in [
        (zipped(MPS, others=["b.mps"]), "holds 2 files"),
        (zipped(MPS, method=zipfile.ZIP_BZIP2), "other than deflate"),
        (bytes(encrypted), "encrypted"),
        (zipped(LP, "a.cbf"), "expected VER"),
    ]:
        with pytest.raises(FileFormatError, match=cause):
            read_content(tmp_path, "a.zip", content)


def test_a_written_archive_names_its_file(tmp_path):
    write({"f": [1]}, tmp_path / "a.lp.zip")
    with zipfile.ZipFile(tmp_path / "a.lp.zip") as archive:
        assert archive.read("a.lp").startswith(b"Minimize")


def test_wrong_arguments(tmp_path):
    with pytest.raises(ValueError, match="Did you mean 'sdpa'"):
        read(tmp_path / "a", "sdp")
    with pytest.raises(TypeError, match="format must be a string"):
        write({"f": [1]}, tmp_path / "a", 1)
    with pytest.raises(TypeError, match="integers must be True or False"):
        read(tmp_path / "a", integers="no")
