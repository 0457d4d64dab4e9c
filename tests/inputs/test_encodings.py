"""Code pages are detected from their words, even in small files."""

import pytest
from support.helpers import checked

from lfgpipe.core.errors import InputError
from lfgpipe.inputs.files.encoding import find_encoding

NAMES = {
    "gb18030": ["青山填埋场", "六里屯", "兴丰", "长生桥", "江村沟", "𠀀山"],
    "cp950": ["山豬窟掩埋場", "八里", "福德坑", "西青埔", "文山", "許厝港"],
    "cp932": ["中央防波堤", "夢洲", "南本牧", "エコパークいずもざき", "二ツ塚", "ｸﾘｰﾝｾﾝﾀｰ"],
    "euc_jp": ["東部最終処分場", "さいたま", "札幌市"],
    "cp949": ["수도권매립지", "난지도", "생곡", "방천리", "금고동", "똠방"],
    "cp874": ["กำแพงแสน", "แพรกษา", "อ่อนนุช", "เชียงใหม่", "ภูเก็ต", "ราชาเทวะ"],
    "cp1252": ["São João", "Jardim Gramacho", "Paulínia", "Açaí", "Maceió", "Seropédica"],
    "cp1250": ["Žďár", "Ďáblice", "Říčany", "Úštěk", "Čáslav", "Němčice"],
    "cp1251": ["Ядрово", "Тимохово", "Кучино", "Винча", "Підгірці", "Суходол"],
    "cp1253": ["Φυλή", "Μαυροράχη", "Γραμματικό"],
    "cp1256": ["الغباوي", "الأكيدر", "الناعمة"],
}


@pytest.mark.parametrize("encoding", NAMES)
@pytest.mark.parametrize("plain_rows", [0, 5000])
def test_three_names_identify_the_code_page(encoding, plain_rows):
    names = NAMES[encoding]
    for start in range(len(names) - 2):
        text = "site_id,name\n" + "1,Plain\n" * plain_rows + "".join(f"2,{name}\n" for name in names[start : start + 3])
        assert find_encoding(text.encode(encoding), "sites.csv").name == encoding


@pytest.mark.parametrize("text", ["19°25'42\"N", "12 °C", "m³", "Nº 5", "à", "Kiln – east", "ÁREA"])
def test_a_lone_sign_is_western(text):
    assert find_encoding(f"name\n{text}\n".encode("cp1252"), "sites.csv").name == "cp1252"


@pytest.mark.parametrize("name", ["São João", "青山", "난지도", "Ядрово", "Đà Nẵng"])
def test_damaged_utf_8_is_not_taken_for_a_code_page(name):
    with pytest.raises(InputError, match="row 3: a byte that is not UTF-8"):
        find_encoding(f"name\n{name}\n".encode() + b"Caf\xe9\n", "sites.csv")


def test_the_warning_names_the_language_and_shows_its_words(tmp_path):
    text = "site_id,name,region,annual_waste_t,annual_waste_year\n1,青山填埋场,广东,50000,2020\n"
    (tmp_path / "list.csv").write_bytes(text.encode("gbk"))
    tables, problems = checked(tmp_path, sites=tmp_path / "list.csv", country="CHN")
    assert tables["sites"]["name"].tolist() == ["青山填埋场"]
    message = problems.set_index("code").loc["encoding_guessed", "message"]
    assert "gb18030 (simplified Chinese), which gives '青山填埋场 广东'" in message


@pytest.mark.parametrize(("name", "encoding", "country"), [("Sarıyer", "cp1254", "TUR"), ("Vinča", "cp1250", "SRB")])
def test_the_country_settles_a_close_case_only(tmp_path, name, encoding, country):
    for written, page in ((name, encoding), ("青山填埋场", "gbk")):
        text = f"site_id,name,annual_waste_t,annual_waste_year\n1,{written},50000,2020\n"
        (tmp_path / "list.csv").write_bytes(text.encode(page))
        assert checked(tmp_path, sites=tmp_path / "list.csv", country=country)[0]["sites"]["name"][0] == written
