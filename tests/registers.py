"""Made-up lists in the shapes of national registers, and what each holds by its own arithmetic."""

# ruff: noqa: E501

from typing import NamedTuple

import xlsxwriter


class Register(NamedTuple):
    file: str
    content: str | dict  # a text file, or sheet → its rows, with `|` between cells
    country: str
    sites: int
    waste_t: dict  # year → tonnes
    answers: dict = {}  # noqa: RUF012  The key of each question that is due → a text in the right candidate.
    columns: tuple = ()  # further native columns that must be mapped
    in_place_t: float = 0

    def write(self, folder):
        path = folder / self.file
        if isinstance(self.content, str):
            path.write_text(self.content.lstrip("\n"), encoding="utf-8")
            return path
        with xlsxwriter.Workbook(path, {"strings_to_numbers": True, "strings_to_formulas": False}) as book:
            for name, rows in self.content.items():
                sheet = book.add_worksheet(name)
                for n, row in enumerate(rows.strip("\n").split("\n")):
                    sheet.write_row(n, 0, row.split("|"))
        return path


REGISTERS = [
    Register(
        "sipsn.xlsx",
        {"Data": """
Data Fasilitas TPA
Tahun|P|Provinsi|Kabupaten/Kota|Nama Fasilitas|Jenis|Status|Sampah masuk (ton/thn)|Sampah masuk Landfill (ton/thn)|Recovery Pemulung (ton/thn)|Latitude|Longitude
2023|1|Jawa Barat|Kab. Satu|TPA Melati|TPA Pemda (Non Regional)|A|52000|50000|2000|-6.9|107.6
2023|1|Bali|Kab. Dua|TPA Kenanga|TPA Regional|A|21000|20000|1000|-8.4|115.2
2023|1|Aceh|Kota Tiga|TPA Melati|TPA Pemda (Non Regional)|A|8500|8000|500|5.5|95.4
"""},
        "IDN", 3, {2023: 78000}, {"annual_waste_t": "Landfill"}, ("latitude", "region"),
    ),
    Register(
        "interrogator.xlsx",
        {"Read me": "About this workbook\nIt lists waste received.", "2021 Waste Received": """
Facility RPA|Facility WPA|Permit|Site Name|Operator|Site Category|Facility Type|Basic Waste Cat|EWC Code|Recorded Origin|Tonnes Received|Easting|Northing
London|Kent|AB1|Ash Pit|Ash Ltd|Landfill|L04 : Non Hazardous LF|Hhold/Ind/Com|200301|Essex|1000.5|530000|180000
London|Kent|AB1|Ash Pit|Ash Ltd|Landfill|L04 : Non Hazardous LF|Inert/C+D|170504|Kent|2000|530000|180000
West Midlands|Devon|CD2|Birch Quarry|Birch plc|Landfill|L04 : Non Hazardous LF|Hhold/Ind/Com|200301|Devon|40000|400000|300000
West Midlands|Devon|EF3|Cedar Yard|Cedar plc|Transfer|A11 : Household Waste Transfer|Hhold/Ind/Com|200301|Devon|7000|401000|301000
London|Essex|GH4|Dale Pit|Dale plc|Landfill|L05 : Inert Landfill|Inert/C+D|170504|Essex|9000|531000|181000
"""},
        "GBR", 2, {2021: 43000.5}, {"country": "GBR", "crs": "27700"}, ("site_type", "name"),
    ),
    Register(
        "sepa.csv",
        """
Година;Општина;Назив депоније;Тип депоније;Година почетка рада;Површина (ha);Количина одложеног отпада (t)
2021;Ниш;Јасен;Санитарна;2005;4,5;10000,5
2022;Ниш;Јасен;Санитарна;2005;4,5;11000
2021;Ужице;Јасен;Несанитарна;1980;2;3000
2022;Ужице;Јасен;Несанитарна;1980;2;3500
2021;Суботица;Брезов до;Несанитарна;1990;1;700
2022;Суботица;Брезов до;Несанитарна;1990;1;800
""",
        "SRB", 3, {2021: 13700.5, 2022: 15300}, {}, ("site_type", "open_year"),
    ),
    Register(
        "censo_2018.csv",
        """
Clave del sitio,Entidad federativa,Municipio,Nombre del sitio de disposición final,Tipo de sitio,Población atendida,Cantidad promedio diaria de residuos recibidos (kg),Capacidad total (m3)
01001,Jalisco,Uno,El Norte,Relleno sanitario,90000,80000,900000
01002,Oaxaca,Dos,La Loma,Tiradero a cielo abierto,4000,3000,20000
01003,Sonora,Tres,Los Pinos,Sitio controlado,20000,17000,100000
""",
        "MEX", 3, {2018: 100 * 365}, {}, ("site_type", "region", "name"),
    ),
    Register(
        "yearbook.xlsx",
        {"表8": """
2020年生活垃圾处理设施
单位：万吨
序号|省份|设施名称|处理方式|设计处理能力(吨/日)|剩余库容(万立方米)|实际处理量
|合计|||||142.5
1|广东|青山填埋场|卫生填埋|500|120|12.5
2|江苏|白水处理厂|焚烧|2000||70
3|四川|黄岭填埋场|卫生填埋|1800|300|60
"""},
        "CHN", 2, {2020: 725000}, {}, ("site_type", "region"),
    ),
    Register(
        "isdnd.csv",
        """
Code service;Nom de l'installation;Région;Exploitant;Capacité autorisée (t/an);2019;2020;2021
1;ISDND des Prés;Bretagne;Alpha;90000;50000;51000;52000
2;ISDND du Bois;Normandie;Beta;40000;20000;21000;22000
3;ISDND de la Côte;Occitanie;Alpha;30000;10000;11000;12000
""",
        "FRA", 3, {2019: 80000, 2020: 83000, 2021: 86000}, {"waste_t": "{unit: t}"},
    ),
    Register(
        "deponien.xlsx",
        {"Tabelle1": """
Deponien im Berichtsjahr 2022
Deponie|Bundesland|Deponieklasse|Status|Inbetriebnahme|Restvolumen|Abgelagerte Menge|Bisher abgelagerte Menge
|||||m³|1000 t|1000 t
Am Berg|Bayern|DK II|in Betrieb|1985|500000|40|1500
Im Tal|Hessen|DK II|in Betrieb|1992|80000|12.5|600
Sandgrube|Sachsen|DK 0|in Betrieb|2001|90000|70|900
Insgesamt|||||670000|122.5|3000
"""},
        "DEU", 2, {2022: 52500}, {}, ("status", "open_year", "site_type"), 2.1e6,
    ),
    Register(
        "tesisler.csv",
        """
Sıra No;İl;Tesis Adı;Tesis Türü;Hizmet Verilen Nüfus;Yıl;Ay;Gelen Atık Miktarı (ton/ay)
""" + "".join(
            f"{12 * n + month};{province};{name};Düzenli Depolama;50000;2022;{month};{tonnes}\n"
            for n, (province, name, tonnes) in enumerate([("Ankara", "Çamlık", 3000), ("İzmir", "Kızıltepe", 500)])
            for month in range(1, 13)
        ),
        "TUR", 2, {2022: 12 * 3500}, {}, ("site_type",),
    ),
    Register(
        "reestr.xlsx",
        {"Лист1": """
Объекты размещения ТКО за 2021 год
№ п/п|Субъект РФ|Наименование объекта|Вместимость, тыс. т|Масса отходов, тыс. т|
||||накоплено|захоронено за год
1|2|3|4|5|6
1|Тверская область|Полигон Северный|900|400|25.5
2|Самарская область|Полигон Южный|2000|1100|80
3|Пермский край|Свалка Лесная|100|50|4
"""},
        "RUS", 3, {2021: 109500}, {}, ("region",), 1.55e6,
    ),
    Register(
        "fluxos.xlsx",
        {"Fluxos": """
Fluxo de resíduos
Município|UF|Ano|Unidade|||Quantidade recebida||
|||Nome|Tipo|Município de origem|Total|Domiciliar|Podas
||||||t|t|t
Alfa|SP|2021|Aterro Alfa|Aterro sanitário|Alfa|900|800|100
Alfa|SP|2021|Aterro Alfa|Aterro sanitário|Beta|300|300|0
Beta|MG|2021|Lixão|Lixão|Beta|200|150|50
Gama|BA|2021|Lixão|Lixão|Gama|400|400|0
Gama|BA|2021|Galpão|Unidade de triagem|Gama|60|60|0
"""},
        "BRA", 3, {2021: 1800}, {}, ("site_type", "region"),
    ),
]  # fmt: skip
