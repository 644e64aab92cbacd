"""The command, and the files that people give it."""

import gzip
import importlib.util

import numpy as np
import pandas as pd
import pytest
from layouts import table
from numpy.testing import assert_allclose

import chowlit as cl
from chowlit.command.main import main

MACRO = cl.load_dataset("macro")[["dunemp", "gdp_growth"]].round(4)
OKUN = ["dunemp ~ gdp_growth", "--break", "1984Q1"]
EXPECTED = cl.chow_test(OKUN[0], data=MACRO, break_date="1984Q1")
STARTS, ENDS = MACRO.index.to_timestamp(), MACRO.index.to_timestamp(how="end").normalize()
CSV = MACRO.to_csv(lineterminator="\n")
HEADER, BODY = CSV.split("\n", 1)


def dated(labels, **options):
    return MACRO.set_axis(pd.Index(labels, name="date")).to_csv(**options)


FILES = {
    "plain": CSV,
    "other spelling": CSV.replace("dunemp,gdp_growth", "DUNEMP,GDP Growth"),
    "dashes for units": f"{HEADER}\n,-,-\n{BODY}",
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": ("Données,,\n" + CSV).encode("cp1252"),
    "gzip": gzip.compress(CSV.encode()),
    "Windows lines": CSV.replace("\n", "\r\n"),
    "old Mac lines": CSV.replace("\n", "\r").encode(),
    **{f"separator {sep!r}": MACRO.to_csv(sep=sep) for sep in "\t;|"},
    "aligned": MACRO.reset_index().to_string(index=False),
    "decimal comma": MACRO.to_csv(sep=";", decimal=","),
    "quoted decimal comma": MACRO.to_csv(decimal=","),
    "Excel hint": "sep=;\n" + MACRO.to_csv(sep=";"),
    "all quoted": MACRO.to_csv(quoting=1),
    "padded with NUL": CSV.replace("dunemp", "dunemp\x00\x00"),
    "padded": CSV.replace(",", " , "),
    "title": "US data, 1959 to 2009\nSource:,FRED\n\n" + CSV,
    "units row": f"{HEADER}\n,points,percent\n{BODY}",
    "empty rows and columns": CSV.replace("\n", ",,\n,,,,\n"),
    "footnotes": CSV + "\nSource: FRED\nRetrieved in 2010, revised\n",
    "total": CSV + "Total,3.8,626.7\n",
    "repeated header": CSV.replace("1990Q1", f"{HEADER}\n1990Q1"),
    "FRED missing": f"{HEADER}\n1959Q1,.,#N/A\n{BODY}2009Q4,NA,\n",
    "newest first": MACRO[::-1].to_csv(),
    "true minus": CSV.replace("-", "−"),
    "percent": MACRO.assign(gdp_growth=MACRO.gdp_growth.astype(str) + "%").to_csv(),
    "dates across the page": MACRO.T.to_csv(),
    "row names": CSV.removeprefix("date,"),
    "year and quarter": MACRO.assign(year=STARTS.year, quarter=STARTS.quarter).to_csv(
        index=False
    ),
    "year beside Q1 only": MACRO.assign(
        Year=STARTS.year.where(~STARTS.year.duplicated()), Quarter=MACRO.index.strftime("Q%q")
    ).to_csv(index=False)
    + "3.8,626.7,Total,\n",
    "provisional dates": CSV.replace("2009Q2", "2009Q2 (r)").replace("2009Q3", "2009Q3*"),
    "metadata under the header": f"{HEADER}\nRelease date,12-02-2022,12-02-2022\n{BODY}",
    "firsts of the month with dots": dated(STARTS.strftime("%d.%m.%Y")),
    "trimestres": dated(MACRO.index.strftime("%Y-T%q")),
    **{
        months: dated([f"{months.split(',')[q.quarter - 1]} {q.year}" for q in MACRO.index])
        for months in (
            "März,Juni,Sept.,Dezember",
            "févr.,mai,août,nov.",
            "ene,abr,jul,octubre de",
        )
    },
    "day numbers": dated((STARTS - pd.Timestamp("1899-12-30")).days),
    **{f: dated(MACRO.index.strftime(f)) for f in ("%Y:%q", "Q%q %Y", "%Yq%q")},
    **{
        f: dated(STARTS.strftime(f))
        for f in ("%Ym%m", "%b %Y", "%b-%y", "%Y-%m-%d %H:%M:%S", "%Y%m%d")
    },
    **{
        f: dated(ENDS.strftime(f))
        for f in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y")
    },
}


@pytest.mark.parametrize("kind", FILES)
def test_text_files(command, kind):
    result = command(FILES[kind], *OKUN, "--json")
    assert (result["pvalue"], result["nobs"]) == (EXPECTED.pvalue, 202)


@pytest.mark.parametrize("suffix", ["xlsx", "dta", "parquet"])
def test_binary_files(command, tmp_path, suffix):
    path, frame = tmp_path / f"data.{suffix}", MACRO.set_axis(STARTS)
    if suffix == "xlsx":
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"About": ["US data"]}).to_excel(book, sheet_name="Notes")
            frame.to_excel(book, sheet_name="Data", startrow=3, startcol=1)
            book.sheets["Data"]["A1"] = "Okun's law"
    elif suffix == "dta":
        frame.to_stata(path, convert_dates={"date": "tq"})
    else:
        MACRO.to_parquet(path)
    result = command(path, *OKUN, "--json")
    assert (result["pvalue"], result["break_index"]) == (EXPECTED.pvalue, 99)


def test_a_missing_extra_is_named(command, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "pip install pyarrow" in command(b"PAR1", *OKUN)


def test_doubt_is_an_error_that_a_flag_settles(command, nile):
    for pattern, flag in [("%d/%m/%Y", "--dayfirst"), ("%m/%d/%Y", "--monthfirst")]:
        text = dated(STARTS.strftime(pattern))
        assert f"read as {flag[2:-5]} first" in command(text, *OKUN, "--json")["notes"][0]
        april = pd.Timestamp("1984-04-01").strftime(pattern)
        for flags in ([], [flag]):
            assert (
                command(text, OKUN[0], "--break", april, *flags, "--json")["break_index"] == 100
            )
    yearly = (
        nile.set_axis([f"01/07/{year}" for year in nile.index]).rename_axis("date").to_csv()
    )
    doubt = command(yearly, "volume ~ 1", "--break", "1899-03")
    assert "01/07/1899 (day first) or 01/07/1900 (month first)" in doubt
    assert (
        command(yearly, "volume ~ 1", "--break", "1899-03", "--dayfirst", "--json")[
            "break_index"
        ]
        == 28
    )
    grouped = nile.volume.map("{:,}".format).str.replace(",", ".").to_csv(sep=";")
    assert "--decimal" in command(grouped, "volume ~ 1", "--break", 1899)
    settled = command(grouped, "volume ~ 1", "--break", 1899, "--decimal", "comma", "--json")
    assert settled["pvalue"] == cl.chow_test(nile, break_date=1899).pvalue


def test_what_was_assumed_is_said(command):
    named = dated([f"wave {n}" for n in range(202, 0, -1)])
    for flags, cause in [([], "No column of dates"), (["--time", "date"], "'wave 202'")]:
        (note,) = command(named, OKUN[0], "--break-index", 99, *flags, "--json")["notes"]
        assert cause in note and "order given" in note
    assert "'Total'" in command(FILES["total"], *OKUN)
    latex = command(FILES["title"], *OKUN, "--latex")
    assert latex.startswith("% Skipped") and latex.count("Skipped") == 1


def test_differences_in_a_formula(command, macro):
    data = macro.assign(growth=np.log(macro.realgdp).diff(4))
    expected = cl.chow_test("growth ~ infl", data=data, break_date="1984Q1")
    result = command("macro", "diff(log(realgdp), 4) ~ infl", *OKUN[1:], "--json")
    assert_allclose(result["pvalue"], expected.pvalue)


def test_the_formula_picks_the_code_page(command):
    text = CSV.replace("dunemp", "безработица").encode("cp1251")
    assert (
        command(text, "безработица ~ gdp_growth", *OKUN[1:], "--json")["pvalue"]
        == EXPECTED.pvalue
    )


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        ("nowhere.csv", OKUN, "neither a file"),
        (".", OKUN, "directory"),
        (b"", OKUN, "empty"),
        (b"PK\x03\x04broken", OKUN, "Cannot read"),
        (bytes(range(256)), OKUN, "not text"),
        (HEADER + "\n", OKUN, "no data"),
        (BODY, OKUN, "no row of column names"),
        (CSV.replace("1990Q1,", "1990Q1,1,"), OKUN, "Line 125 has 4 cells"),
        (CSV.replace("1990Q1,", "1990Q1,about "), OKUN, "row 1990Q1"),
        (CSV.replace("\n", " pp\n").replace("h pp", "h"), OKUN, "pp' in row 1959Q2"),
        ("macro", [*OKUN, "--plot", "a.nothing"], "Cannot draw"),
        (CSV.replace("1990Q1", "199OQ1"), OKUN, "199OQ1"),
        (MACRO.drop(MACRO.index[9]).reindex(MACRO.index).to_csv(), OKUN, "--missing drop"),
        (MACRO.to_csv(index=False), OKUN, "--time"),
        ("macro", OKUN[:1], "exactly one of --break"),
        ("macro", OKUN[1:], "Give a FORMULA"),
        ("macro", [*OKUN, "--joined"], "--joined "),
        ("macro", [*OKUN, "--lags", 3], "--lags does not apply"),
        ("macro", [*OKUN, "--trim", 0.1], "go with --scan"),
        ("macro", [*OKUN, "--frobnicate"], "--help"),
        ("macro", [*OKUN, "--plot", "no/such/folder.png"], "No such file"),
        ("macro", ["dunemp ~ (", *OKUN[1:]], "cannot be evaluated"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_errors_are_one_line(command, data, arguments, message):
    assert message in command(data, *arguments)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--break-index 70 --K 9 --basis cosine",
            {"break_index": 70, "method": cl.SeriesF(9, "cosine")},
        ),
        ("--break-fraction 0.3 --break-fraction 0.6", {"break_fraction": [0.3, 0.6]}),
        (
            "--fixed Intercept,unemp --alternative less",
            {"fixed": ["Intercept", "unemp"], "alternative": "less"},
        ),
        (
            "--restriction infl unemp --K paper",
            {"restriction": ["infl", "unemp"], "method": cl.SeriesF("paper")},
        ),
        ("--restriction 0,1,-1;1,0,0", {"restriction": [[0, 1, -1], [1, 0, 0]]}),
        ("--restriction -1,1,0", {"restriction": [[-1, 1, 0]]}),
        ("--trend 1 --fixed trend --time date", {"trend": 1, "fixed": "trend"}),
        ("--trend 1 --joined", {"trend": 1, "joined": True}),
        ("--change variance", {"change": "variance"}),
        ("--no-constant", {"y": "tbilrate ~ infl + unemp - 1"}),
        ("--method chi2 --transform", {"method": cl.SeriesChi2(transform=True)}),
        ("--method newey-west --lags 9", {"method": cl.NeweyWest(9)}),
        ("--method bootstrap --reps 99 --seed 3", {"method": cl.Bootstrap(reps=99, rng=3)}),
    ],
)
def test_flags_reach_the_library(command, macro, flags, options):
    call, flags = {"y": "tbilrate ~ infl + unemp", "data": macro}, flags.split()
    if "--break" not in flags[0]:
        call["break_date"], flags = "1979Q4", [*flags, "--break", "1979Q4"]
    printed, expected = (
        command("macro", call["y"], *flags, "--json"),
        cl.chow_test(**call | options).to_dict(),
    )
    assert printed | {"notes": []} == expected | {"notes": []}


FLAGS = [
    *(
        "--count 2",
        "--max-count 1",
        "--textbook",
        "--cluster c",
        "--functional ave",
        "--trim 0.3",
    ),
    *("--fixed x", "--restriction x", "--trend 1", "--weights w", "--no-constant", "--K 8"),
    *("--basis cosine", "--transform", "--lags 7", "--reps 149", "--seed 5", "--plot-kind K"),
    *("--horizon 5", "--level 0.2", "--adjust holm"),
]


@pytest.mark.parametrize(
    "question",
    [
        "--break 2003-01 --method hc1",
        "--break 2003-01 --compare --method series --method newey-west",
        "--stability nyblom --textbook",
        "--forecast chow --last 3",
        "--history 30",
        "--groups g --method classical",
    ],
)
def test_a_flag_has_an_effect_or_is_refused(command, question):
    data = table().assign(w=table(1).x, g=list("abc") * 16, c=np.arange(48) // 4).to_csv()
    plain = command(data, "y ~ x", *question.split(), "--json")
    assert isinstance(plain, dict)
    for flag in (flag for flag in FLAGS if flag not in question):
        assert command(data, "y ~ x", *question.split(), *flag.split(), "--json") != plain, flag


def test_a_comparison_gives_settings_to_the_methods_that_the_model_allows(command):
    data = table().assign(w=table(1).x)
    flags = ["--break", "2003-01", "--compare", "--K", 8, "--weights", "w", "--json"]
    rows = command(data.to_csv(), "y ~ x", *flags)["methods"]
    call = {"data": data, "break_date": "2003-01", "weights": "w", "method": cl.SeriesF(8)}
    assert cl.chow_test("y ~ x", **call).pvalue in [row["pvalue"] for row in rows]


def test_scan_compare_and_plots(command, nile, tmp_path):
    scan = command(
        "nile",
        "volume ~ 1",
        "--scan",
        "--trim",
        0.2,
        "--functional",
        "ave",
        "--json",
        "--plot",
        tmp_path / "a.png",
    )
    assert_allclose(scan["statistic"], cl.scan_test(nile, trim=0.2, functional="ave").statistic)
    latex = command(
        "macro", *OKUN, "--compare", "--latex", "--plot", tmp_path / "b.pdf", "--plot-kind", "K"
    )
    assert "newey-west" in latex and r"\toprule" in latex
    assert (tmp_path / "a.png").read_bytes()[1:4] == b"PNG" and (
        tmp_path / "b.pdf"
    ).read_bytes()[:4] == b"%PDF"
    rows = command(
        "macro", *OKUN, "--compare", "--method", "hc1", "--method", "welch", "--json"
    )["methods"]
    assert [row["method"] for row in rows] == ["hc1", "welch"]


def test_listing_version_and_help(command, capsys):
    assert "202 rows, dated 1959Q2 to 2009Q3" in command(CSV)
    for flag, text in [("--version", f"chowlit {cl.__version__}"), ("--help", "examples:")]:
        with pytest.raises(SystemExit, match="0"):
            main([flag])
        assert text in capsys.readouterr().out
