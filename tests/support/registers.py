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
        "GBR", 2, {2021: 43000.5}, {"crs": "27700"}, ("site_type", "name"),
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
    Register(
        "remaining.xlsx",
        {"Data": """
Remaining landfill capacity, England, end of 2022
Original Permit Number|Operator Name|Facility Name|Facility Address|EA Area|Former Planning Region|Local Authority|Site Type|Remaining Capacity end 2022 (cubic metres)|Waste inputs 2022 (tonnes)
AP1|Ash Ltd|Ash Pit|1 High St|Thames|London|Kent|L04 - Non Hazardous|900000|45000
BP2|Birch Ltd|Birch Quarry|2 Low Rd|Anglian|East of England|Essex|L02 - Non Hazardous Landfill With SNRHW cell|300000|120000
CP3|Cedar Ltd|Cedar Pit|3 Mill Ln|Midlands|West Midlands|Devon|L05 - Inert Landfill|50000|9000
DP4|Dale Ltd|Dale Pit|4 Mill Ln|Midlands|East Midlands|Norfolk|L01 - Hazardous Merchant Landfill|20000|3000
"""},
        "GBR", 2, {2022: 165000}, {}, ("site_type", "region"),
    ),
    Register(
        "discariche.xlsx",
        {"Tav. 3": """
Tabella 3 - Discariche per rifiuti non pericolosi che smaltiscono rifiuti urbani (tonnellate), anno 2021
Regione|Provincia|Comune|Volume autorizzato (m3)|Capacità residua al 31/12/2021 (m3)|RU smaltiti (t/a)
Piemonte|TO|Alfa|900000|100000|30000
Piemonte|CN|Beta|500000|20000|12000
Totale Piemonte|||||42000
Toscana|PI|Gamma|2000000|700000|150000
Lazio|RM|Delta|100000|9000|8000
Totale Italia|||||200000
"""},
        "ITA", 4, {2021: 200000}, {"site_id": "Comune"}, ("region",),
    ),
    Register(
        "shobunjo.xlsx",
        {"最終": """
最終処分場（2021年度実績）
都道府県名|地方公共団体名|施設名称|埋立量(覆土を含まない)|残余容量|埋立開始年度|埋立地面積|施設の現状
|||（ｔ/年度）|（ｍ3）||（ｍ2）|
北海道|甲市|甲市最終処分場|12000|90000|1995|40000|埋立中
青森県|乙町|一般廃棄物最終処分場|800|5000|2001|6000|埋立中
福岡県|丙町|一般廃棄物最終処分場|1200|7000|1988|9000|埋立中
"""},
        "JPN", 3, {2021: 14000}, {}, ("open_year", "region", "status"),
    ),
    Register(
        "maeripjang.csv",
        """
시도,시군구,시설명,총매립용량(㎥),기매립량(㎥),잔여매립가능량(㎥),2022년 매립량(톤),사용기간
경기,가시,가 매립장,900000,500000,400000,"25,000",1995-2030
강원,나군,나 매립장,200000,150000,50000,"4,500",2001-2028
제주,다시,다 매립장,300000,100000,200000,800,2010-2040
""",
        "KOR", 3, {2022: 30300}, {"decimal": "whole"}, ("region",),
    ),
    Register(
        "pcd.csv",
        """
ลำดับ,ปี,จังหวัด,ชื่อสถานที่กำจัดขยะ,วิธีการกำจัด,ปริมาณขยะที่เข้าสู่ระบบ (ตัน/วัน),ปริมาณขยะตกค้าง (ตัน)
1,2565,เชียงใหม่,บ่อขยะหนึ่ง,ฝังกลบอย่างถูกหลักสุขาภิบาล,300,90000
2,2565,ขอนแก่น,บ่อขยะสอง,เทกอง,20,15000
3,2565,ภูเก็ต,ศูนย์สาม,เตาเผา,700,0
""",
        "THA", 2, {2022: 320 * 365}, {}, ("site_type",), 105000,
    ),
    Register(
        "sui.csv",
        """
AÑO;DEPARTAMENTO DEL SITIO;MUNICIPIO DEL SITIO;NUSD;NOMBRE DEL SITIO;TIPO DE SITIO;MUNICIPIO ATENDIDO;TON/DÍA
2021;Antioquia;Alfa;101;La Pradera Alta;Relleno sanitario;Alfa;1.200,5
2021;Antioquia;Alfa;101;La Pradera Alta;Relleno sanitario;Beta;99,5
2021;Huila;Gama;202;Los Cedros;Botadero a cielo abierto;Gama;12
2021;Tolima;Delta;303;El Mirador;Planta de tratamiento;Delta;8
2021;Caldas;Zeta;404;La Esperanza;Celda de contingencia;Zeta;38
""",
        "COL", 3, {2021: 1350 * 365}, {}, ("site_type", "region"),
    ),
    Register(
        "state_report.xlsx",
        {"Tons": """
Annual solid waste report
|||Tons Disposed|||Remaining Capacity (cubic yards)||
Facility ID|Facility Name|State|2019|2020|2021|2019|2020|2021
F-1|Ash County Landfill|Ohio|10000|20000|30000|900000|870000|830000
F-2|Birch Landfill|Texas|1000|2000|3000|90000|87000|83000
F-3|Cedar Landfill|Florida|100|200|300|9000|8700|8300
"""},
        "USA", 3, {year: 11100 * n * 0.90718474 for n, year in enumerate((2019, 2020, 2021), 1)}, {"waste_t": "short_ton"},
    ),
    Register(
        "skladowiska.csv",
        """
Lp.;Województwo;Nazwa składowiska;Pojemność całkowita [m3];Masa odpadów składowanych w 2020 r. [Mg];Masa odpadów składowanych w 2021 r. [Mg]
1;mazowieckie;Składowisko Alfa;500000;12 000,5;13 000
2;śląskie;Składowisko Beta;900000;40 000;41 000
3;pomorskie;Składowisko Gamma;100000;2 000;2 500
""",
        "POL", 3, {2020: 54000.5, 2021: 56500},
    ),
    Register(
        "irep.csv",
        """
identifiant;nom_etablissement;commune;annee;code_operation;libelle_operation;libelle_dechet;quantite_admise;unite
0001;Alpha Environnement;Ville A;2020;D5;Mise en décharge;Ordures ménagères;30000;tonnes/an
0001;Alpha Environnement;Ville A;2020;D5;Mise en décharge;Encombrants;5000;tonnes/an
0001;Alpha Environnement;Ville A;2020;R3;Compostage;Déchets verts;4000;tonnes/an
0002;Beta Services;Ville B;2020;D10;Incinération à terre;Ordures ménagères;90000;tonnes/an
0003;Gamma Propreté;Ville C;2020;D5;Mise en décharge;Ordures ménagères;15000;tonnes/an
""",
        "FRA", 2, {2020: 50000}, {"country": "FRA"},
    ),
    Register(
        "tpa.xlsx",
        {"2021": """
No|Nama TPA|Kabupaten|Luas (Ha)|Timbulan Sampah (ton/hari)|Volume Sampah Masuk (m3/hari)
1|TPA Satu|Kab. A|4|300|400
2|TPA Dua|Kab. B|2|90|100
Jumlah||||390|500
""", "2022": """
No|Nama TPA|Kabupaten|Luas (Ha)|Timbulan Sampah (ton/hari)|Volume Sampah Masuk (m3/hari)
1|TPA Satu|Kab. A|4|310|450
2|TPA Dua|Kab. B|2|95|150
Jumlah||||405|600
"""},
        "IDN", 2, {2022: 600 * 365 * 0.8},
        {"sheet": "2022", "annual_waste_t": "0.8", "annual_waste_year": "2022"},
    ),
    Register(
        "bai_rac.csv",
        """
STT,Tỉnh,Tên bãi chôn lấp,Diện tích (ha),Công suất thiết kế (tấn/ngày),Khối lượng tiếp nhận năm 2019 (tấn/ngày)
1,Hà Nội,Bãi Một,80,4000,3500
2,Đà Nẵng,Bãi Hai,30,1000,900
3,Cần Thơ,Bãi Ba,5,200,100
""",
        "VNM", 3, {2019: 4500 * 365},
    ),
    Register(
        "levy.csv",
        """
Financial year,State,Landfill,Waste stream,Tonnes disposed,Levy paid ($),Diversion rate
2019-20,NSW,Wattle,Municipal,1000,140000,12%
2019-20,NSW,Wattle,Commercial,3000,420000,12%
2019-20,NSW,Wattle,All streams,4000,560000,12%
2019-20,QLD,Banksia,Municipal,500,40000,30%
2019-20,QLD,Banksia,Commercial,200,16000,30%
2019-20,QLD,Banksia,All streams,700,56000,30%
2019-20,VIC,Mallee,Municipal,900,60000,8%
2019-20,VIC,Mallee,All streams,900,60000,8%
""",
        "AUS", 3, {2019: 5600},
    ),
    Register(
        "nesanitarne_2021.csv",
        """
R.br.;Okrug;Opština;Naziv lokacije;Godina početka deponovanja;Godina sanacije;Prosečna godišnja količina otpada (t);Ukupna količina odloženog otpada (t);N;E
1;Nišavski;Niš;Prva;1968;2005;70000;2500000;43,29;21,88
2;Zlatiborski;Užice;Druga;2011;2018;80000;700000;43,84;19,89
3;Južnobački;Novi Sad;Treća;1980;1999;130000;3000000;45,31;19,84
""",
        "SRB", 3, {2021: 280000}, {}, ("latitude", "open_year"), 6.2e6,
    ),
    Register(
        "flows.csv",
        """
Country,Site,Year,Waste flow,Tonnes
IRL,Elm,2020,Received,9000
IRL,Elm,2020,Recycled,2000
IRL,Elm,2020,Landfilled,7000
IRL,Oak,2020,Received,3000
IRL,Oak,2020,Landfilled,2900
""",
        "IRL", 2, {2020: 9900}, {"keep": "Landfilled"},
    ),
    Register(
        "of_which.csv",
        """
Country,Year,Landfill,Waste type,Tonnes received
NZL,2020,Elm,Total,9000
NZL,2020,Elm,of which household,6000
NZL,2020,Oak,Total,3000
""",
        "NZL", 2, {2020: 12000},
    ),
]  # fmt: skip
