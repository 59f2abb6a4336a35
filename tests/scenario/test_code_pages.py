import pytest

from hybrid.errors import InputError
from hybrid.scenario.files import read_text, read_toml

READ = {
    "cp1252": ("Windows-1252", ["Inês", "José", "Ömer", "Conceição", "O’Brien", "“cœur” – €5", "Šimon"]),
    "mac_roman": ("Mac Roman", ["Müller\nRenée"]),
    "gbk": ("GBK", ["王芳", "李娜", "王喆", "胡歌", "她在IBM工作，喜欢安静。"]),
    "cp950": ("Big5", ["陳怡君", "林志明"]),
    "cp932": ("Shift JIS", ["表ソ子", "山田", "山本", "髙橋", "さくら"]),
    "cp949": ("Windows-949", ["김민준", "나는 부산에서 자랐다."]),
}


@pytest.mark.parametrize(("page", "name"), [(page, it) for page, (_, names) in READ.items() for it in names])
def test_a_single_name_shows_its_code_page(tmp_path, caplog, page, name):
    (path := tmp_path / "cast.csv").write_bytes(f"name,age\r\n{name},30\r\n".encode(page))
    assert read_text(path) == f"name,age\n{name},30\n"
    assert f"cast.csv: is not UTF-8, and was read as {READ[page][0]}" in caplog.text


def test_rows_joined_from_two_files_are_read(tmp_path, caplog):
    (path := tmp_path / "cast.csv").write_bytes("name\nInês\n".encode() + "José".encode("cp1252"))
    assert read_text(path) == "name\nInês\nJosé"
    assert "UTF-8 mixed with Windows-1252" in caplog.text


@pytest.mark.parametrize(
    "raw",
    [
        "Dvořák".encode("cp1250"),
        "Γιώργος".encode("cp1253"),
        "Inês\n".encode() + "Łukasz".encode("cp1250"),
        "渡邊".encode("cp932"),
    ],
    ids=["Czech", "Greek", "two encodings", "too little to tell"],
)
def test_what_is_in_doubt_is_refused_except_in_a_comment(tmp_path, caplog, raw):
    (path := tmp_path / "mine.toml").write_bytes(b'seed = 1\ncredit = """#' + raw + b'"""')
    with pytest.raises(InputError, match=r"mine\.toml, line [23]: is not UTF-8.*HYBRID_ENCODING"):
        read_text(path)
    path.write_bytes(b"seed = 1  # " + raw.replace(b"\n", b" "))
    assert read_toml(path) == {"seed": 1}
    assert "has comments that are not UTF-8" in caplog.text
