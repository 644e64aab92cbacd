"""A monthly table and a panel, written as various agencies would. The numbers are invented."""

import io
import re
import zipfile
from csv import reader
from itertools import zip_longest

import numpy as np
import pandas as pd


def table(seed=0, start="2001-01", years=4):
    values = np.random.default_rng(seed).normal(5, 1, (12 * years, 2)).round(2)
    return pd.DataFrame(
        values, pd.period_range(start, periods=len(values), freq="M", name="date"), ["y", "x"]
    )


def csv(data, pattern="%Y-%m", name="date", **options):
    labels = pd.Index(data.index.to_timestamp().strftime(pattern), name=name)
    return data.set_axis(labels).to_csv(lineterminator="\n", **options)


def body(data, pattern="%Y-%m", **options):
    return csv(data, pattern, header=False, **options)


def yearly(data):
    return data.groupby(data.index.year).mean().round(2)


def stacked_frequencies(data):
    quarters = data.groupby(data.index.asfreq("Q").strftime("%Y Q%q")).mean().round(2)
    head = '"Title","y","x"\n"CDID","AB12","CD34"\n"Release date","17-02-2005","17-02-2005"\n'
    return (
        head
        + yearly(data).to_csv(header=False)
        + quarters.to_csv(header=False)
        + body(data, "%Y %b").upper()
    )


def with_annual_rows(data):
    months = data.assign(year=data.index.year, period=data.index.strftime("M%m"))
    annual = yearly(data).rename_axis("year").reset_index().assign(period="M13")
    both = pd.concat([months, annual]).sort_values(["year", "period"]).assign(series_id="ABC")
    return both[["series_id", "year", "period", "y", "x"]].to_csv(sep="\t", index=False)


def across(data, pattern="%YM%m"):
    wide = data.set_axis(data.index.strftime(pattern)).T.rename_axis("Series")
    wide.insert(0, "Code", ["A.1", "B.2"])
    return (
        '"Data Source","Invented",\n\n'
        + pd.concat({"Utopia": wide}, names=["Country"]).to_csv()
        + "\nSource: none\n"
    )


def across_in_two_rows(data):
    years = ",".join(
        str(month.year) if month.month == 1 or not j else ""
        for j, month in enumerate(data.index)
    )
    return f"Line,,{years}\n,,{','.join(data.index.strftime('%b'))}\n" + "".join(
        f"{j},{name},{','.join(map(str, data[name]))}\n" for j, name in enumerate(data, 1)
    )


def flagged(data):
    flags = np.resize(["", " p", "", "*", "", " (e)", "r", " bp"], len(data))
    return csv(data.assign(y=data.y.astype(str) + flags))


def zipped(data):
    with zipfile.ZipFile(raw := io.BytesIO(), "w") as archive:
        archive.writestr("data.csv", csv(data))
    return raw.getvalue()


def grid(data):
    legend = [
        ["Graph observations"],
        [],
        ["y", "Sales, monthly", "1 of 2"],
        ["x", "Price", "2 of 2"],
        [],
    ]
    rows = [[month.to_timestamp().date(), *values] for month, *values in data.itertuples()]
    return [*legend, ["observation_date", "y", "x"], *rows, [], [None, "Estimated"]]


def workbook(data, engine):
    with pd.ExcelWriter(raw := io.BytesIO(), engine=engine) as book:
        pd.DataFrame([["y", "x"], ["About", "this"]]).to_excel(book, sheet_name="Read me")
        pd.DataFrame(map(pd.Series, grid(data))).to_excel(
            book, sheet_name="Data", header=False, index=False
        )
    return raw.getvalue()


def old_workbook(data):
    import xlwt

    sheet = (book := xlwt.Workbook()).add_sheet("Data")
    for row, cells in enumerate(grid(data)):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell.isoformat() if hasattr(cell, "year") else cell)
    book.save(raw := io.BytesIO())
    return raw.getvalue()


def cells_of(text):
    """Return the cells of a CSV text, with numbers as numbers."""

    def typed(cell):
        return float(cell) if cell.lstrip("-").replace(".", "", 1).isdigit() else cell or None

    return [list(map(typed, row)) for row in reader(io.StringIO(text))]


def xlsx(hidden=(), **sheets):
    import openpyxl

    (book := openpyxl.Workbook()).remove(book.active)
    for name, rows in sheets.items():
        (sheet := book.create_sheet(name)).sheet_state = (
            "hidden" if name in hidden else "visible"
        )
        for row in cells_of(rows) if isinstance(rows, str) else rows:
            sheet.append(row)
    book.save(raw := io.BytesIO())
    return raw.getvalue()


def xml_workbook(text):
    def cell(place, value):
        kind = "String" if isinstance(value, str) else "Number"
        return f'<Cell ss:Index="{place}"><Data ss:Type="{kind}">{value}</Data></Cell>'

    rows = (
        "".join(cell(j, value) for j, value in enumerate(row, 1) if value is not None)
        for row in cells_of(text)
    )
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?>\n<Workbook xmlns="{space}" xmlns:ss="{space}">'
        f'<Worksheet ss:Name="Data"><Table><Row>{"</Row><Row>".join(rows)}</Row></Table>'
        "</Worksheet></Workbook>"
    ).encode()


def web_page(text):
    rows = (
        "<tr><td>" + "</td><td>".join(row) + "</td></tr>" for row in reader(io.StringIO(text))
    )
    return f"<html><body><h1>Data</h1><table>{''.join(rows)}</table></body></html>".encode()


def stata(frame, **options):
    frame.to_stata(raw := io.BytesIO(), write_index=False, **options)
    return raw.getvalue()


def beside(*texts, gap=""):
    blocks = [text.splitlines() for text in texts]
    padded = zip_longest(*blocks)
    return "".join(
        f",{gap}".join(line or "," * block[-1].count(",") for line, block in zip(lines, blocks))
        + "\n"
        for lines in padded
    )


def longer(data, before=0, after=0):
    """Return x with more months at its ends."""
    months = pd.period_range(data.index[0] - before, data.index[-1] + after, name="date")
    return data[["x"]].reindex(months, fill_value=4.25)


def long(data, pattern="%Y-%m"):
    rows = data.set_axis(pd.Index(data.index.strftime(pattern), name="date"))
    return rows.reset_index().melt("date", var_name="series")


def statistics_office(data):
    rows = long(data.assign(z=data.x + 1))
    return (
        pd.DataFrame(
            {
                "REF_DATE": rows.date,
                "GEO": "Utopia",
                "Estimates": rows.series.map({"y": "Sales", "x": "Price", "z": "Cost"}),
                "UOM_ID": rows.series.map({"y": 81, "x": 17, "z": 17}),
                "VECTOR": rows.series,
                "VALUE": rows.value,
                "STATUS": np.resize(["", "", "E", "", "p"], len(rows)),
                "DECIMALS": 2,
            }
        )
        .sort_values("REF_DATE", kind="stable")
        .to_csv(index=False)
    )


def labour_office(data):
    rows = long(data, "%Y M%m")
    rows[["year", "period"]] = rows.pop("date").str.split(expand=True)
    rows = rows.assign(series_id=rows.series + "    ", footnote_codes="")
    return rows[["series_id", "year", "period", "value", "footnote_codes"]].to_csv(
        sep="\t", index=False
    )


def scaled(data, **units):
    """Write x in thousands and so on, for a table whose x is a millionth of that."""
    words = np.resize(list(units), len(data))
    return data.assign(x=[f"{x * 1e6 / units[w]:.10g}{w}" for x, w in zip(data.x, words)])


def last_rows(data, words):
    lines = csv(data).splitlines()
    return (
        "\n".join([*lines[:-2], *(line.replace(",", f"{words},", 1) for line in lines[-2:])])
        + "\n"
    )


def pages(data, head, between=""):
    return between.join(head + body(data[row : row + 14]) for row in range(0, len(data), 14))


def by_month(data, head, pattern):
    """Write each year only beside its first month."""
    years = data.index.year.astype(str).where(~data.index.year.duplicated(), "")
    labels = (pattern.format(year=y, month=m) for y, m in zip(years, data.index.to_timestamp()))
    return head + "".join(f"\n{label},{y},{x}" for label, y, x in zip(labels, data.y, data.x))


def in_blocks(data):
    return "\n".join(
        data[row : row + 12].T.rename_axis(columns=None).to_csv()
        for row in range(0, len(data), 12)
    )


CONTENTS = "Table,Series,First,Last,Updated\n" + "".join(
    f"{j},{name},{1990 + j},2004,2005-01-{j:02}\n"
    for j, name in enumerate("yxabcdefghijklmn", 1)
)
PROSE = '# The y and x values, "as of 2005, are in 3 columns\n' * 700
LAYOUTS = {
    "plain": csv,
    **{
        f"header behind {sign}": lambda d, sign=sign: (
            f"{sign} date y x z\n" + body(d.assign(z=1.5), sep=" ")
        )
        for sign in ("#", "%", "//")
    },
    "header behind # with commas": lambda d: "#" + csv(d),
    "long comment": lambda d: (
        PROSE + "# yr mo y x\n#-------\n" + body(d, "%Y_%m", sep=" ").replace("_", " ")
    ),
    "long comment over a header": lambda d: PROSE + csv(d),
    "long prose": lambda d: "These figures were revised; see the notes\n" * 400 + csv(d),
    "numbers above the header": lambda d: (
        "Rows,48\nFirst,2001\nMean,5\nSD,1\nMin,2\nMax,8\n\n" + csv(d)
    ),
    "codes under the header": lambda d: "sasdate,y,x\nTransform:,5,2\n" + body(d, "%m/%d/%Y"),
    "descriptions over the header": lambda d: (
        "Series Description,Sales,Price\nMultiplier:,1,1\n" + csv(d, name="Time Period")
    ),
    "year.month": lambda d: csv(d, "%Y.%m", name="Date"),
    "unnamed yyyymm": lambda d: "Returns\n\n" + csv(d, "%Y%m", name=None),
    "annual table below": lambda d: (
        csv(d, "%Y%m", name=None)
        + "\n Annual\n"
        + yearly(d).rename_axis(None).to_csv()
        + "\nCopyright 2005 Nobody\n"
    ),
    "same dates below": lambda d: csv(d) + "\nEqual weights\n" + csv(d + 1),
    "wider table below": lambda d: csv(d) + "\n" + csv(d.assign(a=1, b=2, c=3, e=4, f=5) + 1),
    "other table above": lambda d: csv(d.set_axis(["a", "b"], axis=1)) + "\n" + csv(d),
    "pages": lambda d: csv(d[:20]) + "\n" + csv(d[20:]),
    "double spaced": lambda d: csv(d).replace("\n", "\n\n"),
    "footer with numbers": lambda d: (
        csv(d)
        + "Mean,5.0,4.9\n\n1,Provisional\n2004,revised in May\nUpdated,2005-01-05\nN = 48\n"
    ),
    "stacked frequencies": stacked_frequencies,
    "annual averages among the months": with_annual_rows,
    "across": across,
    "across, as days": lambda d: across(d, "%Y-%m-01"),
    "across in two rows": across_in_two_rows,
    "year and day of the year": lambda d: "YEAR,DOY,y,x\n" + body(d, "%Y_%j").replace("_", ","),
    "ordinal dates": lambda d: csv(d, "%Y-%j"),
    "months that became times of day": lambda d: csv(d, "%Y:%m:00"),
    "flags": flagged,
    "zip": zipped,
    "xlsx": lambda d: workbook(d, "openpyxl"),
    "ods": lambda d: workbook(d, "odf"),
    "xls": old_workbook,
    "xml": lambda d: xml_workbook("Title\n\n" + csv(d)),
    "web page": lambda d: web_page("Title\n" + csv(d)),
    "contents first": lambda d: xlsx(Contents=CONTENTS, Data=csv(d)),
    "hidden first": lambda d: xlsx(["Old"], Old=csv(d + 1), Data=csv(d)),
    "pairs": lambda d: beside(csv(d[["y"]]), csv(longer(d, 2))),
    "pairs, numbered": lambda d: beside(
        csv(d[["y"]], name="Date1"), csv(longer(d, 1, 3), name="Date2"), gap=","
    ),
    "pairs, named after their series": lambda d: beside(
        csv(longer(d, 0, 3), name="x date"), csv(d[["y"]], name="y_date")
    ),
    "pairs, in two spellings and orders": lambda d: beside(
        csv(d[["y"]], "%m/28/%Y"), csv(longer(d, 2)[::-1], "%b %Y")
    ),
    "pairs, with names over the dates": lambda d: (
        "y,,x,\n" + beside(body(d[["y"]]), body(longer(d, 2)))
    ),
    "pairs, with names over the values": lambda d: (
        ",y,,,x\n" + beside(body(d[["y"]]), body(longer(d, 2)), gap=",")
    ),
    "pairs, under two plain names": lambda d: beside(
        csv(d[["y"]], name="Date"), csv(longer(d, 2), name="Time")
    ),
    "pairs, values first": lambda d: beside(
        *(flat(rows.reset_index().iloc[:, ::-1]) for rows in (d[["y"]], longer(d, 2)))
    ),
    "pairs, behind row numbers": lambda d: beside(
        flat(d[["y"]].reset_index().reset_index()), csv(longer(d, 2))
    ),
    "pairs under tickers": lambda d: xlsx(
        Data="Start,2001\n\ny,,,x\nDates,PX_LAST,,Dates,PX_LAST\n"
        + beside(body(d[["y"]]), body(longer(d, 2)), gap=",")
    ),
    "a table for each, under its name": lambda d: "\n".join(
        f"{name}\n" + csv(rows.set_axis(["value"], axis=1))
        for name, rows in [("y", d[["y"]]), ("x", longer(d, 2))]
    ),
    "a sheet for each": lambda d: xlsx(
        Sales=csv(d[["y"]]), Prices=csv(longer(d, 1, 1), "%Y-%m-15")
    ),
    "halves side by side": lambda d: beside(csv(d[:20]), csv(d[20:])),
    "long": lambda d: long(d).to_csv(index=False),
    "long, one series longer": lambda d: pd.concat([long(d[["y"]]), long(longer(d))])[
        ::-1
    ].to_csv(index=False),
    "long, by date": statistics_office,
    "long, with years and periods": labour_office,
    "long, in paragraphs": lambda d: "\n".join(long(d[[n]]).to_csv(index=False) for n in "yx"),
    "long, named once": lambda d: (
        long(d)
        .assign(series=lambda r: r.series.mask(r.series.duplicated()))[
            ["series", "date", "value"]
        ]
        .to_csv(index=False)
    ),
    "long, in Stata": lambda d: stata(long(d)),
    "two levels, merged": lambda d: (
        ",Real,,Nominal,\ndate,y,x,a,b\n" + body(d.assign(a=1.5, b=2.5))
    ),
    "two levels, names above": lambda d: "Ticker,y,x\nField,Close,Close\nDate,,\n" + body(d),
    "two levels, dates named above": lambda d: (
        "Year,Month,Values,\n,,y,x\n" + body(d, "%Y_%m").replace("_", ",")
    ),
    "unnamed year and month": lambda d: ",,y,x\n" + body(d, "%Y_%b").replace("_", ","),
    "unnamed month": lambda d: "Year,,y,x\n" + body(d, "%Y_%m").replace("_", ","),
    "unnamed year, given once": lambda d: by_month(d, ",,y,x", "{year},{month:%B}"),
    "year before its first month": lambda d: by_month(d, "month,y,x", "{year} {month:%b}"),
    "year above its months": lambda d: re.sub(
        r"(\d{4})_", r"\1,,\n", by_month(d, "month,y,x", "{year}_{month:%b}")
    ).replace("_", ""),
    "units in Parquet": lambda d: pd.read_csv(
        opened("date,y,x\n,%,kg\n" + body(d)), dtype=str
    ).to_parquet(),
    "pages in capitals": lambda d: csv(d[:20]) + csv(d[20:]).upper(),
    "formats": lambda d: "date,y,x\nYYYY-MM,0.00,0.00\n" + body(d),
    "units with digits": lambda d: "date,y,x\n,'000,2015\n" + body(d),
    "column numbers": lambda d: "date,y,x\n(1),(2),(3)\n" + body(d),
    "pages with formats": lambda d: pages(d, "date,y,x\n10d,12n,12n\n"),
    "pages with titles": lambda d: pages(d, "Table 1,Sales\ndate,y,x\n,%,%\n", "\n"),
    "blocks of dates": in_blocks,
    "provisional dates": lambda d: last_rows(d, " (provisional)"),
    "other words after dates": lambda d: last_rows(d, " flash estimate"),
    "words after numbers": lambda d: csv(
        d.assign(
            y=d.y.astype(str) + np.resize(["", "", " prelim.", "", " (revised)", "est"], len(d))
        )
    ),
    "wordy footer": lambda d: (
        csv(d) + "Source: survey 3, wave 12, as revised, in 2005, by us, 7, all rights\n"
    ),
    "wordy footer with a year": lambda d: (
        csv(d) + "\nUpdated,2005,by,the,office,of,figures\n2005,is,a,forecast,12\n"
    ),
    "wordy footer among spaces": lambda d: (
        csv(d, sep=" ") + "Data as of 12 March 2005 from 3 offices\n"
    ),
    "empty last rows": lambda d: csv(d) + ",,\n,,\n , ,\n",
}


def panel(seed=0, years=16):
    index = pd.MultiIndex.from_product(
        [["Avaria", "New Belmora", "Corvia"], range(1991, 1991 + years)],
        names=["country", "year"],
    )
    values = np.random.default_rng(seed).normal(5, 1, (len(index), 2)).round(2)
    return pd.DataFrame(values, index, ["y", "x"]).reset_index()


def flat(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def by_series(data):
    return data.melt(["country", "year"], var_name="indicator")


def wide_panel(data):
    rows = by_series(data).pivot_table("value", ["country", "indicator"], "year", sort=False)
    return rows.reset_index()


def once(frame):
    return frame.assign(country=frame.country.mask(frame.country.duplicated()))


def development_bank(data):
    rows = wide_panel(data).rename(
        columns=lambda n: n if isinstance(n, str) else f"{n} [YR{n}]"
    )
    rows.insert(1, "Country Code", rows.country.str[:3].str.upper())
    rows.insert(2, "Series Name", rows.indicator.map({"y": "Sales (%)", "x": "Price, real"}))
    return flat(rows) + ",,\n\nData from database: Invented\nLast Updated: 01/28/2005\n"


def stubs(data):
    rows = data.pivot(index="country", columns="year")
    return rows.set_axis([f"{name}{year}" for name, year in rows], axis=1).reset_index()


def per_country(data, text):
    return [text(name, rows) for name, rows in data.groupby("country", sort=False)]


def respelled(data, change):
    return data.assign(country=data.country.mask(data.year % 3 == 0, data.country.map(change)))


PANELS = {
    "spaces": lambda d: flat(respelled(d, lambda n: "\xa0" + n.replace(" ", "  ") + " ")),
    "capitals": lambda d: flat(respelled(d, str.upper).rename(columns=str.upper)),
    "accents": lambda d: flat(respelled(d, lambda n: n.replace("o", "ó"))),
    "footnotes to names": lambda d: flat(respelled(d, lambda n: n + "*")),
    "capitals in Stata": lambda d: stata(respelled(d, str.lower)),
    "named once": lambda d: flat(once(d)),
    "named once, under units": lambda d: xlsx(
        Data=flat(once(d)).replace("\n", "\n,,%,2015\n", 1)
    ),
    "named once, in Stata": lambda d: stata(once(d).fillna("")),
    "named on a line of its own": lambda d: (
        "country,year,y,x\n"
        + "".join(
            per_country(
                d,
                lambda name, rows: f"{name},,,\n" + flat(rows.assign(country=""), header=False),
            )
        )
    ),
    "units": lambda d: flat(d).replace("\n", "\nname,yyyy,000s,2015=100\n", 1),
    "numbers for names, under formats": lambda d: flat(
        d.assign(country=d.country.factorize()[0] + 997)
    ).replace("\n", "\n5s,4d,8n,8n\n", 1),
    "a page for each": lambda d: "\n".join(
        per_country(d[["year", "country", "y", "x"]], lambda _, rows: flat(rows))
    ),
    "total": lambda d: (
        flat(d) + "Total,,240.1,239.5\nSource: table 3, of 2005, and, other, tables\n"
    ),
    "years across": development_bank,
    "years across, named once": lambda d: xlsx(Data=flat(once(wide_panel(d)))),
    "years across, in Parquet": lambda d: wide_panel(d).rename(columns=str).to_parquet(),
    "years across, from R": lambda d: flat(
        wide_panel(d).rename(columns=lambda n: n if isinstance(n, str) else f"X{n}")
    ),
    "years across, behind joined keys": lambda d: (
        flat(wide_panel(d), sep="\t")
        .replace("country\tindicator", "country,indicator\\time")
        .replace("\ty\t", ",y\t")
        .replace("\tx\t", ",x\t")
    ),
    "years after names, in Stata": lambda d: stata(stubs(d)),
    "years under names": lambda d: (
        d.pivot(index="country", columns="year")
        .to_csv()
        .replace("year,", "country,")
        .replace("country" + "," * 32 + "\n", "")
    ),
    "long": lambda d: flat(
        by_series(d)
        .rename(columns={"year": "TIME_PERIOD", "value": "OBS_VALUE"})
        .assign(FREQ="A")
    ),
    "years that an agency spells": lambda d: flat(d.assign(year=d.year.astype(str) + "-A1")),
    "day numbers": lambda d: flat(
        d.assign(
            date=(
                pd.to_datetime(d.year.astype(str), format="%Y") - pd.Timestamp("1899-12-30")
            ).dt.days
        ).drop(columns="year")
    ),
}


FORMATS = {
    "csv": flat,
    "xlsx": lambda frame: xlsx(Data=flat(frame)),
    "xml": lambda frame: xml_workbook(flat(frame)),
    "stata": stata,
    "parquet": lambda frame: frame.to_parquet(index=False),
}


def opened(contents):
    return io.BytesIO(contents if isinstance(contents, bytes) else contents.encode())
