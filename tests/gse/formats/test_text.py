import gzip

import pytest

from fsw.errors import InputError
from gse.formats import text
from gse.formats.text import read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings_and_line_endings_give_the_same_text(save, encoding, pack):
    assert read_text(save(pack("ra (°)\r\n1\r2\n".encode(encoding)))) == "ra (°)\n1\n2\n"


def test_a_letter_of_an_unknown_code_page_is_not_guessed(save):
    assert read_text(save("Göttingen".encode("cp1252"))) == "G\ufffdttingen"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"time\n\x00\x01\x02", "line 2: holds binary data"),
        (gzip.compress(b"time")[:-6], "gzip data is damaged"),
        (b"PK\x03\x04", "workbook"),
        ("time".encode("utf-16")[:-1], "not valid UTF-16"),
    ],
    ids=["binary", "gzip", "zip", "utf-16"],
)
def test_what_is_not_text_is_refused_by_name(save, content, cause):
    with pytest.raises(InputError, match=f"input: .*{cause}"):
        read_text(save(content))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_holds_after_decompression_too(save, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_text(save(pack(b" " * (2**20 + 1))))


@pytest.mark.parametrize(("name", "cause"), [("absent", "No such file"), (".", "Is a directory")])
def test_a_path_that_is_no_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name)
