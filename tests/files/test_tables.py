import datetime
import gzip
import io
import random
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pytest

import boresight
from boresight.files import Source, Table, limits

SENSORS = "sensor,north_m,east_m,down_m\nMüller,0,0,0\n007,1000.5,0,-10\n"
CLEAN = (
    "time_s,target,sensor,range_m,az_deg,el_deg\n"
    "0.25,0123,Müller,1852.5,350.5,10.25\n0.25,0123,007,,20.5,-1.5\n1.0001,7,Müller,900.75,1.5,2.5\n"
)


def read(plots=CLEAN, sensors=SENSORS, **options):
    given = [plots, sensors]
    for index, name in enumerate(("m.csv", "s.csv")):
        if isinstance(content := given[index], str | bytes):
            Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
            given[index] = name
    return boresight.read_campaign(given[1], given[0], **options)


def cell(header, *values, key, **options):
    """What the column `key` becomes, when a file has `header` in its place."""
    usual = {
        "time_s": "0",
        "target": "t",
        "sensor": "007",
        "range_m": "5",
        "az_deg": "1",
        "el_deg": "2",
    }
    usual.pop("el_deg" if key == "altitude_m" else key)
    rows = ["\t".join([*usual, header]), *("\t".join([*usual.values(), value]) for value in values)]
    return read("\n".join(rows), **options).measurements[key].to_list()


def workbook(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def typed():
    return pl.read_csv(CLEAN.encode(), schema_overrides={"target": pl.String})


def parquet():
    typed().write_parquet(stream := io.BytesIO())
    return stream.getvalue()


HEADER, *ROWS = CLEAN.splitlines()
SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1852", "1.852"),
    "spaces": "# " + CLEAN.replace(",,", ",NaN,").replace(",", "   "),
    "title": 'Range trial, "north" site\n# sensor, target and time below\n\n'
    + CLEAN
    + ",,,,,\n# end\n",
    "padded": CLEAN.replace(",,", ",-,").replace(",", " , "),
    "quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines()),
    "shuffled": "\n\n".join([HEADER, ROWS[2], HEADER, *ROWS[:2]]).replace(",,", ",NA,"),
    "headers": CLEAN.replace(
        HEADER, "Time [s],Target ID,SENSOR,Range (m),Azimuth (°),elevationDeg"
    ),
    "units row": CLEAN.replace(HEADER, "time,target,sensor,range_m,az,el\ns,,,m,deg,deg"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": workbook(
        ("notes", [["hello"]]), ("data", [["Title"], [], typed().columns, *typed().rows()])
    ),
    "parquet": parquet(),
    "polars": typed(),
    "pandas": pd.DataFrame(typed().to_dict(as_series=False)).set_index("sensor"),
    "several": [typed()[:1], typed()[1:]],
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_as_the_clean_one(form):
    assert read(SAVED[form]).sha256 == read().sha256


def test_the_clean_file_and_its_names():
    assert read().measurements.row(1)[:7] == (0.25, "0123", "007", None, 20.5, -1.5, None)


@pytest.mark.parametrize(("name", "page"), [("Северная", "cp1251"), ("Łódź Północ", "cp1250")])
def test_other_code_pages_are_guessed_aloud_or_named(name, page):
    files = [text.replace("Müller", name).encode(page) for text in (CLEAN, SENSORS)]
    assert "--encoding" in read(*files).files[0].summary["notes"][0]
    assert read(*files, encoding=page).sensors["sensor"][0] == name


@pytest.mark.parametrize(
    ("header", "value", "key", "expected"),
    [
        ("Range [km]", "1.5", "range_m", 1500),
        ("range_nm", "2", "range_m", 3704),
        ("altitude_ft", "1000", "altitude_m", 304.8),
        ("flight_level", "350", "altitude_m", 10668),
        ("az_rad", "-3.141592653589793", "az_deg", -180),
        ("Bearing (mils)", "1600", "az_deg", 90),
        ("az_gon", "100", "az_deg", 90),
        ("azimuth", "10°30'36\"", "az_deg", 10.51),
        ("el_mrad", "17.453292519943", "el_deg", 1),
        ("Zenith angle (gon)", "50", "el_deg", 45),
    ],
)
def test_units(header, value, key, expected):
    assert cell(header, value.replace('"', "''"), key=key) == [pytest.approx(expected)]


def test_a_missing_unit_is_asked_for_and_a_mapping_settles_it():
    with pytest.raises(boresight.InputError, match="--column 'range_m=Range'"):
        cell("Range", "1.5", key="range_m")
    assert cell("Range", "1.5", key="range_m", columns={"range_km": "Range"}) == [1500]
    assert cell("Weite (km)", "2", key="range_m", columns={"range": "Weite (km)"}) == [2000]
    with pytest.raises(boresight.InputError, match="range_km"):
        cell("Weite (km)", "2", key="range_m", columns={"range_m": "Weite (km)"})


def test_a_number_that_reads_two_ways_is_asked_about():
    with pytest.raises(boresight.InputError, match="--decimal"):
        cell("range_m", "1,234", key="range_m")
    assert cell("range_m", "1,234", key="range_m", decimal="comma") == [1.234]
    assert cell("range_m", "1,234", "2,345.5", key="range_m") == [1234, 2345.5]


def test_a_point_before_an_exponent_is_no_thousands_separator():
    assert cell("range_m", "2,5", "8.455e-05", "1.234,5", key="range_m") == [2.5, 8.455e-5, 1234.5]


NOON = 1709294400  # 2024-03-01 12:00 UTC


@pytest.mark.parametrize(
    ("header", "values", "expected", "options"),
    [
        (
            "time",
            ["2024-03-01T12:00:00.000125Z", "2024-03-01 13:30:00+01:30"],
            [NOON + 125e-6, NOON],
            {},
        ),
        ("time", ["2024-03-01T12:00:00", "20240301T120001,5"], [NOON, NOON + 1.5], {}),
        ("time", ["2024-03-01 13:00"], [NOON], {"timezone": "Europe/Madrid"}),
        ("time", ["01.03.2024 12:00:00", "1-Mar-2024 12:00:01"], [NOON, NOON + 1], {}),
        (
            "time",
            ["3/1/2024 12:00 PM", "3/2/2024 12:00 AM"],
            [NOON, NOON + 43200],
            {"date_order": "mdy"},
        ),
        ("timestamp", [f"{NOON}.0005"], [NOON + 5e-4], {}),
        ("time_ms", [f"{NOON}250"], [NOON + 0.25], {}),
        ("time_excel", ["45352.5"], [NOON], {}),
        ("time", ["00:00:01.5", "23:59:59", "00:10:00"], [86401.5, 86399, 87000], {}),
        ("time_s", ["1", "86399"], [86401, 86399], {}),
    ],
)
def test_times(header, values, expected, options):
    assert cell(header, *values, key="time_s", **options) == pytest.approx(
        expected, rel=0, abs=1e-6
    )


@pytest.mark.parametrize(
    ("values", "flag"),
    [
        (["01/02/2024 10:00", "02/02/2024 10:00"], "--date-order"),
        (["2024-03-01T12:00:00Z", "2024-03-01T12:00:01"], "--timezone"),
        (["1.5", "2.5"], "--column"),
    ],
)
def test_ambiguous_times_name_their_flag(values, flag):
    with pytest.raises(boresight.InputError, match=flag):
        cell("time", *values, key="time_s")


def test_a_spreadsheets_dates_and_times_keep_their_fractions():
    for moment, expected in (
        (datetime.datetime(2024, 3, 1, 12, 0, 0, 250), NOON + 250e-6),
        (datetime.time(1, 0, 0, 500_000), 3600.5),
    ):
        book = workbook(
            ("m", [["time", "target", "sensor", "az_deg", "el_deg"], [moment, 1, "007", 2, 3]])
        )
        assert read(book).measurements["time_s"][0] == pytest.approx(expected, rel=0, abs=1e-5)


def test_sites_as_east_north_up_or_in_minutes_and_seconds():
    enu = "name,East (km),North (m),Up (m)\nMüller,0,0,0\n007,0,1000.5,10\n"
    assert read(sensors=enu).sha256 == read().sha256
    dms = "sensor;Lat;Longitude;height_m\nMüller;40°30′00″S;0 30 0 W;-5\n007;N 1:15:36;-0°15';3\n"
    sites = read(sensors=dms).sensors.select("lat_deg", "lon_deg").to_numpy().ravel()
    assert sites == pytest.approx([-40.5, -0.5, 1.26, -0.25])
    with pytest.raises(boresight.InputError, match="line 3: height_m is missing"):
        read(sensors=dms.replace(";3", ";"))


def test_bad_rows_stop_the_import_or_are_counted():
    bad = CLEAN + "2,7,007,,north,1\n\n3,7,007,1,2,3,4\n4,7,007,5"
    with pytest.raises(
        boresight.InputError,
        match=r"(?s)line 5: az_deg is 'north'.*line 7.*line 8.*--skip-bad-rows",
    ):
        read(bad)
    campaign = read(bad, skip_bad_rows=True)
    assert campaign.sha256 == read().sha256
    assert campaign.files[1].summary["dropped"] == {"bad rows": 3}


def test_limits_refuse_before_anything_is_unpacked(monkeypatch):
    with pytest.raises(boresight.InputError, match="longer than 1 MB"):
        read(gzip.compress(b"a" * 2**21))
    with pytest.raises(boresight.InputError, match="limit is 1,000"):
        read(sensors=SENSORS + "".join(f"s{n},0,0,0\n" for n in range(999)))
    with (
        zipfile.ZipFile(io.BytesIO(SAVED["xlsx"])) as book,
        zipfile.ZipFile(far := io.BytesIO(), "w") as copy,
    ):
        for part in book.namelist():
            copy.writestr(part, book.read(part).replace(b'r="F6"', b'r="XFD1048576"'))
    with pytest.raises(boresight.InputError, match="the limit"):
        read(far.getvalue())
    monkeypatch.setattr(limits, "MOST_ROWS", 2)
    for form in ("gzip", "parquet", "windows"):
        with pytest.raises(boresight.InputError, match="more than 2 rows"):
            read(SAVED[form])
    monkeypatch.setattr(limits, "MOST_BYTES", 1000)
    with pytest.raises(boresight.InputError, match="unpacked"):
        read(gzip.compress(b"\0" * 5000))


def test_a_house_format_plugs_in(register):
    def reader(source, request):
        return Table(typed(), "house") if source.data == b"HOUSE" else None

    register(boresight_read=reader)
    campaign = read(b"HOUSE")
    assert (campaign.sha256, campaign.files[1].summary["format"]) == (read().sha256, "house")


def damage(data, seed):
    rng, data = random.Random(seed), bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        pieces = [
            b"",
            b'"',
            b",",
            b"\n",
            b";",
            b"-",
            b"e999",
            b"#",
            b" ",
            b":",
            rng.randbytes(1),
            data[:at],
        ]
        data[at : at + rng.choice([0, 1, 1, 9, 999])] = rng.choice(pieces)
    return bytes(data)


@pytest.mark.parametrize(
    "form", ["mark", "utf-16", "semicolons", "spaces", "quoted", "gzip", "xlsx", "dates"]
)
@pytest.mark.long
def test_a_damaged_file_gives_a_result_or_our_own_error(form):
    whole = SAVED.get(form) or CLEAN.replace("time_s", "time").replace(
        "\n0.", "\n2024-03-01T12:00:00."
    )
    outcomes = set()
    for seed in range(40):
        plots = whole if isinstance(whole, bytes) else whole.encode()
        given = (
            (plots, damage(SENSORS.encode(), seed))
            if seed % 4 == 0
            else (damage(plots, seed), SENSORS)
        )
        try:
            outcomes.add(type(boresight.from_campaign(read(*given, skip_bad_rows=True))))
        except boresight.InputError as error:
            outcomes.add(type(error))
    assert boresight.InputError in outcomes <= {boresight.InputError, boresight.Problem}


def plots(header, *rows):
    return "\n".join(
        [f"{header},target,sensor,az_deg,el_deg", *(f"{row},t,007,1,2" for row in rows)]
    ).encode()


def times_of(*files, **options):
    sources = [Source(f"{n}.csv", file) for n, file in enumerate(files)]
    return read(sources, **options).measurements["time_s"].to_list()


def test_a_date_column_tells_days_apart():
    assert times_of(plots("date,time_s", "2024-03-01,43200", "2024-03-02,43200")) == [
        NOON,
        NOON + 86400,
    ]
    assert times_of(plots("UTC Date,UTC Time", "20240301,12:00:00")) == [NOON]


def test_a_zone_applies_to_all_times_that_state_none():
    files = (
        plots("time", "2024-03-01 13:00"),
        plots("time", "13:00"),
        plots("Time (UTC)", "2024-03-01 12:00"),
    )
    assert times_of(*files, plots("time", "12:00Z"), timezone="Europe/Madrid") == [NOON] * 4


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ([plots("time", "01/05/2024 12:00"), plots("time", "02/05/2024 12:00")], "--date-order"),
        ([plots("time", "24-05-01 12:00", "24-05-02 12:00")], "--date-order"),
        ([plots("time", "2024-03-01 12:00"), plots("time_s", "5")], "one clock"),
        ([plots("time,time_ms", "12:00:00,500")], "could be time_s"),
        ([plots("time_s,range_m (x1000)", "1,5")], "no unit"),
        ([plots("time_s", "1") + b".5-"], "no number"),
        ([plots("time_s", "1").replace(b"az_deg", b"Hz (DMS)")], "packed"),
        ([b"time_s;target;sensor;range_km;az_deg;el_deg\n1.5;t;007;21,186;1;2"], "--decimal"),
    ],
)
def test_what_could_be_misread_is_refused(files, words):
    with pytest.raises(boresight.InputError, match=words):
        times_of(*files)


@pytest.mark.parametrize(
    "sites",
    [
        "Lat (S),Longitude (°W),height_m\nMüller,33.5,3.5",
        "lat_deg_s,lon_deg_w,height_m\nMüller,33.5,3.5",
        "lat,NS,lon,EW,height_m\nMüller,33.5,S,3.5,W",
        "lat,lon,height_m\nMüller,33-30-00S,003-30-00W",
    ],
)
def test_a_hemisphere_counts_wherever_it_stands(sites):
    campaign = read(typed().filter(sensor="Müller"), f"sensor,{sites},0")
    assert campaign.sensors.select("lat_deg", "lon_deg").row(0) == (-33.5, -3.5)


def test_a_code_that_a_sheet_shows_with_zeros_keeps_them():
    book = openpyxl.load_workbook(io.BytesIO(SAVED["xlsx"]))
    for row in (4, 5):
        book["data"].cell(row, 2, 123).number_format = "0000"
    book.save(stream := io.BytesIO())
    assert read(stream.getvalue()).sha256 == read().sha256


def test_a_duration_is_seconds_whatever_its_header_says():
    frame = pd.DataFrame(typed().drop("time_s").to_dict(as_series=False))
    frame["time_ms"] = pd.to_timedelta([250_000, 250_000, 1_000_100], "us")
    assert read(frame).measurements["time_s"].to_list() == pytest.approx([0.25, 0.25, 1.0001])
