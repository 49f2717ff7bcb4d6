"""Small invented files in the publishers' layouts."""

import io
import zipfile

import openpyxl

ROWS = [["age", "year", "deaths", "exposure"], [60, 2000, 5, 1.234], [61, 2000, 7, 900.5], [60, 2001, 6, 1000]]
LONG = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
WIDE = '"","2000","2001"\n"60",1,2\n"61",1,4\n'


def hmd(content, scale, country="Ruritania", basis="period 1x1", years=(2000, 2001)):
    rows = [
        f"  {year}  {age:>10}  {1 * scale:12.2f}  {male:>12}  {3 * scale:12.2f}"
        for year in years
        for age, male in (("108", f"{2.37 * scale:.2f}"), ("109", "."), ("110+", "0.00"))
    ]
    title = f"{country}, {content} ({basis}), \tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)"
    return "\r\n".join([title, "", "  Year   Age   Female   Male   Total", *rows, ""])


POPULATION = "Ruritania, Population size (abridged)\n\n Year Age Female Male Total\n" + "".join(
    f" {year} {age} 1.00 {count}.00 99.00\n"
    for year, count in (("2000", 10), ("2001-", 20), ("2001+", 40), ("2002", 60))
    for age in ("108", "109", "110+")
)
LIFE_TABLE = """Ruritania, Life tables (period 1x1), Males\tLast modified: 01 Jan 2020

  Year   Age      mx       qx    ax      lx      dx      Lx      Tx     ex
  2000   109  0.50000  0.40000  0.50  100000   40000   80000  155000   1.55
  2000  110+  0.80000  1.00000  1.25   60000   60000   75000   75000   1.25
"""
WONDER = """\
"Notes"\t"Year"\t"Year Code"\t"Ten-Year Age Groups"\t"Ten-Year Age Groups Code"\tDeaths\tPopulation\tCrude Rate
\t"2020"\t"2020"\t"< 1 year"\t"1"\t50\t10000\t500.0
\t"2020"\t"2020"\t"1-4 years"\t"1-4"\tSuppressed\t40000\tSuppressed
\t"2020"\t"2020"\t"5-14 years"\t"5-14"\t12\t90000\tUnreliable
\t"2020"\t"2020"\t"85+ years"\t"85+"\t700\tNot Applicable\tNot Applicable
\t"2020"\t"2020"\t"Not Stated"\t"NS"\t11\tNot Applicable\tNot Applicable
"Total"\t"2020"\t"2020"\t\t\t778\t140000\t555.7
\t"2021 (provisional and partial)"\t"2021"\t"< 1 year"\t"1"\t20\t10000\t200.0
"---"
"Dataset: invented"
"http://example.invalid/icd10"
"1. A caveat."
"""
EUROSTAT_DEATHS = """freq,unit,sex,age,geo\\TIME_PERIOD\t2000 \t2001\x20
A,NR,M,TOTAL,RU\t21 \t27\x20
A,NR,M,UNK,RU\t0 \t0\x20
A,NR,M,Y1,RU\t2 p\t: c
A,NR,M,Y2,RU\t: \t4\x20
A,NR,M,Y_LT1,RU\t10 \t12 be
A,NR,M,Y_OPEN,RU\t9 \t7\x20
"""
EUROSTAT_POPULATION = "DATAFLOW,LAST UPDATE,freq,unit,age,sex,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n" + "".join(
    f"ESTAT:DEMO_PJAN(1.0),01/01/20 23:00:00,A,NR,{age},M,RU,{year},{count},{flag}\n"
    for year, count, flag in ((2000, 100, ""), (2001, 200, "e"), (2002, 400, ""))
    for age in ("Y_LT1", "Y1", "Y2", "Y_OPEN")
)
XTBML = """<?xml version="1.0" encoding="utf-8"?>
<XTbML><ContentClassification><ContentType>Insured Lives Mortality</ContentType><TableName>Invented</TableName>
</ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef id="Age"/><AxisDef id="Duration"/></MetaData><Values>
<Axis t="60"><Axis><Y t="1">0.01</Y><Y t="2">0.02</Y></Axis></Axis>
<Axis t="61"><Axis><Y t="1">0.015</Y><Y t="2"></Y></Axis></Axis></Values></Table>
<Table><MetaData><AxisDef id="Age"/></MetaData><Values><Axis><Y t="62">0.03</Y><Y t="63">1</Y></Axis></Values></Table>
</XTbML>
"""


def workbook(sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()
