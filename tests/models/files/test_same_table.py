"""One clean table, saved again in many ways, must read the same."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import polars as pl
import pytest

from foreshape.files import read, source

TIMES = [datetime(2024, 3, 10, 8, 30, tzinfo=UTC) + timedelta(hours=n) for n in range(120)]
VALUES = np.round(np.random.default_rng(0).normal(0, 3000, (len(TIMES), 2)), 2)
NAMES = ("Zähler", "power")
FRAME = pl.DataFrame(
    {"time": [t.replace(tzinfo=None) for t in TIMES], **dict(zip(NAMES, VALUES.T, strict=True))}
)


def table(time="%Y-%m-%d %H:%M:%S", number=str, mark=",", header=("time", *NAMES), order=1, row="{}"):
    spell = time if callable(time) else lambda moment: moment.strftime(time)
    rows = [[spell(t), *map(number, values)] for t, values in zip(TIMES, VALUES.tolist(), strict=True)]
    return "".join(row.format(mark.join(cells)) + "\n" for cells in [header, *rows[::order]])


def grouped(group, point):
    return lambda value: f"{value:,.2f}".translate({ord(","): group, ord("."): point})


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("export.csv", table())


def with_lines(at, *lines):
    rows = table().splitlines(keepends=True)
    return "".join([*rows[:at], *(f"{line}\n" for line in lines), *rows[at:]])


RECORDS = [{**row, "time": row["time"].isoformat()} for row in FRAME.to_dicts()]
WAYS = {
    "clean": table(),
    "gzip": gzip.compress(table().encode()),
    "bzip2": bz2.compress(table().encode()),
    "xz": lzma.compress(table().encode()),
    "zip": written(zipped),
    "parquet": written(FRAME.write_parquet),
    "parquet in a zone": written(
        FRAME.with_columns(pl.col("time").dt.convert_time_zone("Asia/Tokyo")).write_parquet
    ),
    "xlsx": written(FRAME.write_excel),
    "xlsx further in": written(lambda buffer: FRAME.write_excel(buffer, position="C4")),
    "npy with fields": written(lambda buffer: np.save(buffer, FRAME.to_numpy(structured=True))),
    "json lines": "".join(json.dumps(record) + "\n" for record in RECORDS),
    "json array": json.dumps(RECORDS, indent=1),
    "json array on a line": json.dumps(RECORDS),
    **{name: table().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    **{f"line ends {end!r}": table().replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    "no last line end": table().rstrip(),
    **{f"delimiter {mark!r}": table(mark=mark) for mark in (";", "\t", "|", ", ", " ; ")},
    "spaces": table("%Y-%m-%dT%H:%M", mark="   "),
    "spaces, and a space in the time": table(mark=" "),
    "all quoted": table(mark='","', row='"{}"'),
    "trailing delimiter": table(row="{},"),
    "trailing delimiter in the data only": table(row="{},").replace(",\n", "\n", 1),
    "decimal comma": table(number=grouped("", ","), mark=";"),
    "decimal comma in quotes": table(number=grouped("", ","), mark='","', row='"{}"'),
    "thousands commas": table(number=grouped(",", "."), mark='","', row='"{}"'),
    "thousands points": table(number=grouped(".", ","), mark=";"),
    "thousands spaces": table(number=grouped("\u202f", ","), mark="\t"),
    "thousands apostrophes": table(number=grouped("'", "."), mark=";"),
    "exponents": table(number="{:.8E}".format),
    "typographic minus": table(number=lambda value: str(value).replace("-", "\u2212")),
    "negatives in brackets": table(number=lambda value: f"({-value})" if value < 0 else str(value)),
    "units": table(number="{} kWh".format),
    "money": table(number=lambda value: f"{'-' * (value < 0)}${abs(value)}"),
    "title": with_lines(0, "Meter 7, hall B", "Exported,2024-04-01", ""),
    "sep line": "sep=;\n" + table(mark=";"),
    "comments": "# made by logger 2.1\n" + with_lines(60, "# restart"),
    "header in a comment": "# " + table(),
    "units row": with_lines(1, ",[kWh],[W]"),
    "group row": with_lines(0, ",Hall,"),
    "empty rows": with_lines(30, "", ",,", "  ") + ",,\n" * 500,
    "repeated header": with_lines(70, "time,Zähler,power"),
    "totals": table() + "Total,12.5,17\n",
    "footer": table() + "\nMade by logger 2.1, a product of ours, for you, with thanks\n120 rows\n",
    "text column": table(row='"a, b",{}').replace('"a, b"', "place", 1),
    "stray quotes": table(row='{},5" pipe').replace('5" pipe', "part", 1),
    "line break in a text": table(row='{},"a\nb"').replace('"a\nb"', "remark", 1),
    "row numbers": "".join(f"{n or ''},{line}\n" for n, line in enumerate(table().splitlines())),
    "newest first": table(order=-1),
    **{
        f"time {layout}": table(layout, mark=";")
        for layout in (
            "%Y-%m-%dT%H:%M:%S.%fZ",
            "%Y/%m/%d %H:%M",
            "%Y.%m.%d %H:%M",
            "%d/%m/%Y %H:%M",
            "%m/%d/%Y %I:%M:%S %p",
            "%d.%m.%y %H:%M",
            "%d.%m.%Y, %H:%M:%S",
            "%m/%d/%y %H:%M",
            "%d-%m-%y %H:%M",
            "%d-%b-%Y %H:%M:%S",
            "%b %d, %Y %H:%M",
            "%A, %B %d, %Y at %I:%M %p",
            "%a %b %d %H:%M:%S %Y",
            "%a, %d %b %Y %H:%M:%S GMT",
            "%d/%b/%Y:%H:%M:%S +0000",
            "%Y%m%d %H%M%S",
            "%Y%m%dT%H%M%SZ",
            "%Y%m%d%H%M",
            "%Y-%m-%d %H:%M:%S,000",
            "%Y-%m-%d %H:%M:%S +0000 UTC",
            "%Y年%m月%d日 %H:%M",
        )
    },
    "changing offsets": table(
        lambda t: t.astimezone(timezone(timedelta(minutes=30 * t.hour - 300))).isoformat()
    ),
    **{f"epoch 1e{n}": table(lambda t, n=n: str(int(t.timestamp()) * 10**n)) for n in (0, 3, 6, 9)},
    "epoch with a fraction": table(lambda t: f"{t.timestamp():.3f}"),
    "spreadsheet days": table(lambda t: f"{t.timestamp() / 86400 + 25569:.10f}"),
    "date and time apart": table("%d.%m.%Y;%H:%M", mark=";", header=("Datum", "Uhrzeit", *NAMES)),
    "the same with a footer": table("%d.%m.%y;%H:%M", mark=";", header=("Datum", "Zeit", *NAMES))
    + ";;;\nSaved at 12:30 by app 1234567890;;;",
    "packed date and time": table("%Y%m%d,%H%M%S", header=("<DATE>", "<TIME>", *NAMES)),
    "time in parts": table("%Y,%m,%d,%H,%M", header=("Year", "Month", "Day", "Hour", "Minute", *NAMES)),
    "a query's range first": table(
        "2024-01-01T00:00:00Z,%Y-%m-%dT%H:%M:%SZ", header=("_start", "_time", *NAMES)
    ),
}


@pytest.mark.parametrize("block_bytes", [1 << 20, 997])
@pytest.mark.parametrize("way", WAYS)
def test_reads_the_same(way, block_bytes, saved, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    recording = read(saved(WAYS[way]))
    assert recording.channels == NAMES
    assert recording.values.tolist() == VALUES.tolist()
    assert recording.times.tolist() == [int(moment.timestamp()) * 10**9 for moment in TIMES]


def test_a_clean_table_has_no_notes(saved):
    assert read(saved(table())).notes == ()


@pytest.mark.parametrize(
    ("way", "said"),
    [
        ("cp1252", "`encoding="),
        ("title", "skipped lines 1, 2 above the data"),
        ("totals", "footer, from 'Total' on line 122"),
        ("empty rows", "empty lines (first on line 31)"),
        ("comments", "comments (first on line 62)"),
        ("repeated header", "repeats of the header"),
        ("text column", "text: 'place'"),
        ("row numbers", "row numbers"),
        ("line break in a text", "quotes join"),
        ("units", "'kWh'"),
        ("newest first", "newest first"),
        ("spreadsheet days", "`time_format="),
        ("a query's range first", "other times: '_start'"),
    ],
)
def test_what_was_changed_is_noted(way, said, saved):
    assert said in " ".join(read(saved(WAYS[way])).notes)
