"""What place names look like in each language, as the cost of a text: about minus the log of its probability.

The lists of letters and the costs are our own. They serve only to choose a code page.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

_ASCII_COST = 3.0
_ACCENT_COST = 5.0
_SIGN_COST = 6.5
_COMMON_CHARACTER_COST = 6.0
_ODD_PATTERN_COST = 7.0
_FOREIGN_COST = 16.0
_SIGNS = "\u00a0°ºª²³µ±×·´–—‘’“”«»…€£§№"
_WIDE_SIGNS = "\u3000、。・（），：－／％～㎡０１２３４５６７８９"

_ACCENTS_IN_A_ROW = r"(?<=[^\x00-\x7f]{3})[^\x00-\x7f]"
_BESIDE_LATIN = r"(?<=[A-Za-z])[^\W\x00-\x7f]|[^\W\x00-\x7f](?=[A-Za-z])"
# A Thai vowel sign or tone mark follows a consonant, and a leading vowel stands before one.
_MISPLACED_THAI = r"(?<![ก-ฮ])[ัิ-ู็]|(?<![ก-ฮัิ-ู])[่-์]|(?<![ก-ฮ่-๋])[าำ]|[เ-ไ](?![ก-ฮ])"

_SIMPLIFIED = (
    "市县区省镇乡村州城山河江湖海东西南北中上下大小新安阳宁平华长龙德化兴庆广川林水口门台源丰昌永清泉田家庄头石金"
    "沙黄青白云天武汉京津重吉辽黑内古苏浙徽福建贵陕甘肃藏夏疆自治族港湾岛溪岭峰坪沟塘桥关高临宜定康和文明春光宝泰"
    "通远江原陵阿尔拉马布克木兰凤花双三五九太同义常德乐成都深圳杭郑沈济连岗浦洲亭集店堡营屯坝井岩洛淮滨潭肥圾垃填"
    "埋场生活卫处理置厂站园环境保废弃物固体无害综合心有限公司第一二期名称编号年份月日量吨万总计地址经纬度状态类型"
    "运行闭封设能力库容积面的是否简易已使用开始时间街道路"
)
_TRADITIONAL = (
    "市縣區省鎮鄉村里州城山河江湖海東西南北中上下大小新安陽寧平華長龍德化興慶廣川林水口門台臺源豐昌永清泉田家莊頭"
    "石金沙黃青白雲天武漢京津吉內古蘇福建貴港灣島溪嶺峰坪溝塘橋關高雄桃園竹苗栗彰投嘉義屏宜蘭花蓮澎基隆連埔寮坑壢"
    "鹿草美和文明春光寶泰通原阿爾拉馬布克木鳳三五九八太同樂成都岡洲屯井潭界香澳垃圾掩埋場生活衛處理置廠站環境保廢"
    "棄物堆填般域性心有限公立司第一二期名稱編號年份月日量噸萬總計地址經緯度狀態類型營運閉封設容積面的是否已使用開"
    "始時間街道路"
)
_JAPANESE = (
    "都道府県市区町村郡山川田島野原崎沢井本木大小中上下東西南北新高長松岡宮城福石津浜谷平和日美部戸水内古佐賀知愛"
    "三重京阪神奈良千葉埼玉群馬栃茨秋岩手青森海形潟富梨岐阜静滋兵庫歌鳥取根広口徳香媛熊分鹿児沖縄横名屋札幌仙台豊"
    "吉江伊藤多久見尾越前後八金国安白河瀬浦橋倉最終処場埋立地般廃棄物産業清掃環境衛生組合施設管理型第一二期称番号"
    "年度月量容残余面積所在緯経開始了状況"
)
_KOREAN = (
    "시군구도읍면동리서울부산대인천광주전세종경기강원충청북남라상제특별자치수성안양고용창포항김해진여순목평택정의왕"
    "화영월음공보령아논계룡당금홍예태익완무장임실창나담곡흥함신문칠봉덕송통사밀거녕하합춘속초삼척횡철연파이오가과명"
    "천미마단괴증옥운일중내소노유선석매립쓰레생활폐물위처환자센터설관제차번호칭년량톤적용잔지역개료상태도스트르크"
)


def _ranked(letters: str) -> dict[str, float]:
    """The costs of an alphabet that is listed from its commonest letter to its rarest. A capital costs more."""
    weights = [0.1 + math.exp(-3 * rank / len(letters)) for rank in range(len(letters))]
    costs = {letter: math.log(sum(weights) / weight) for letter, weight in zip(letters, weights, strict=True)}
    return {letter.upper(): cost + 0.7 for letter, cost in costs.items()} | costs


@dataclass(frozen=True)
class Language:
    costs: Mapping[str, float]  # of single characters
    odd_pattern: str  # matches what the language does not write
    # National character sets put the characters in daily use in a block of their own.
    character_set: str = "ascii"
    blocks: Mapping[tuple[int, int], float] = field(default_factory=dict)  # first and last code → cost

    def _character_cost(self, character: str) -> float:
        if character.isascii():
            return _ASCII_COST
        if character in self.costs:
            return self.costs[character]
        if character in _SIGNS or character in _WIDE_SIGNS:
            return _SIGN_COST
        code = int.from_bytes(character.encode(self.character_set, "ignore"))
        return next((cost for (first, last), cost in self.blocks.items() if first <= code <= last), _FOREIGN_COST)

    def cost(self, text: str) -> float:
        """The lower, the more the text looks like this language."""
        characters = sum(count * self._character_cost(character) for character, count in Counter(text).items())
        return characters + _ODD_PATTERN_COST * len(re.findall(self.odd_pattern, text))


def capitals_cost(text: str) -> float:
    """In no language does a capital follow a small letter, but in a misread text it often does."""
    pairs = (text[found.start() : found.start() + 2] for found in re.finditer(r"(?=\w[^\0-\x7f]|[^\0-\x7f]\w)", text))
    return _ODD_PATTERN_COST * sum(pair[0].islower() and pair[1].isupper() for pair in pairs)


def _latin(*alphabets: str) -> tuple[Language, ...]:
    """A language for each list of letters beyond ASCII."""
    costs = (dict.fromkeys(letters + letters.upper(), _ACCENT_COST) for letters in alphabets)
    return tuple(Language(each, _ACCENTS_IN_A_ROW) for each in costs)


def _east_asian(common: str, character_set: str, blocks: Mapping[tuple[int, int], float]) -> Language:
    return Language(dict.fromkeys(common, _COMMON_CHARACTER_COST), _BESIDE_LATIN, character_set, blocks)


WESTERN = _latin("áéíóúüñ", "áâãàçéêíóôõú", "àâæçéèêëîïôœùûü", "äöüß", "åäöæøé", "àèéìòù", "áðéíóúýþæö")
TURKISH = _latin("çğıİöşüâîû")
CENTRAL_EUROPEAN = _latin("ąćęłńóśźż", "áčďéěíňóřšťúůýžäĺľôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž")
CYRILLIC = Language(_ranked("оаеинрсквлтдмупгябьычйзішхжјцюёщфъїэєњљћўђџґ"), _BESIDE_LATIN)
GREEK = Language(_ranked("αοιρνςτλεκάμίσηπυόγέδήχύβθφώωζξψϊΐϋ"), _BESIDE_LATIN + r"|ς(?=\w)")
ARABIC = Language(_ranked("اليرمنوبةدسعتهحقکكفشجطزخصأغگضإآثىپذچءئظژؤ"), _BESIDE_LATIN + r"|ة(?=\w)")
THAI = Language(_ranked("านรองมเบ่ัลกี้วยสุดทิคหพตปชะขแจำืูโ์ธภไศึใ็ถณญผซษฝฉฐฎฬฟ๊ฮฏฒฑฆ๋ฤฯๆฌ"), f"{_BESIDE_LATIN}|{_MISPLACED_THAI}")
SIMPLIFIED_CHINESE = _east_asian(_SIMPLIFIED, "gb2312", {(0xB0A1, 0xD7FE): 9.0, (0xD8A1, 0xF7FE): 12.0})
TRADITIONAL_CHINESE = _east_asian(_TRADITIONAL, "big5", {(0xA440, 0xC67E): 9.3, (0xC940, 0xF9D5): 13.5})
KOREAN = _east_asian(_KOREAN, "euc_kr", {(0xB0A1, 0xC8FE): 9.5, (0xCAA1, 0xFDFE): 13.5})
# The blocks are kana, the two levels of kanji, and half-width kana.
JAPANESE = _east_asian(
    _JAPANESE + "ー々",
    "shift_jis",
    {(0x829F, 0x8396): 6.0, (0x889F, 0x9872): 9.0, (0x989F, 0xEAA4): 13.0, (0xA6, 0xDF): 6.0},
)
