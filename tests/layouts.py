"""One monthly table of y and x, written as various agencies would. The numbers are invented."""

import io
import zipfile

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
    "flags": flagged,
    "zip": zipped,
    "xlsx": lambda d: workbook(d, "openpyxl"),
    "ods": lambda d: workbook(d, "odf"),
    "xls": old_workbook,
}


def opened(contents):
    return io.BytesIO(contents if isinstance(contents, bytes) else contents.encode())
