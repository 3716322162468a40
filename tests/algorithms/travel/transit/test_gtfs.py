"""Reading feeds as they are really written, and refusing those that are broken."""

import csv
import io
import zoneinfo
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from feeds import MONDAY, STOPS, WEEK, write_feed

from facility_networks.algorithms import Cancelled, InputError, Transit, limits
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.travel.transit.gtfs import rows, trips
from facility_networks.algorithms.travel.transit.gtfs.feed import find_feeds
from facility_networks.algorithms.travel.transit.gtfs.read import check_feeds, read_timetable
from facility_networks.algorithms.travel.transit.gtfs.services import read_calendar

HEADER = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
EVERY = "trip_id,start_time,end_time,headway_secs\n"
DATES = "service_id,date,exception_type\n"
PLACES = "stop_id,stop_lon,stop_lat\n"
USUAL = [[("A", 0), ("B", 10), ("C", 20)]]
needs_zones = pytest.mark.skipif(
    "Europe/Berlin" not in zoneinfo.available_timezones(), reason="no table of time zones"
)


def read(*feeds, departure=MONDAY, longest=120, box=None, **more):
    """The timetable, each run's stops with their minutes of departure, and the log."""
    said = []
    transit = Transit(feeds, departure, **more)
    timetable = read_timetable(transit, Monitor(said.append), longest, box)
    calls = list(zip(timetable.names[timetable.stop], timetable.departure / 60))
    runs = sorted(calls[a:b] for a, b in zip(timetable.start, timetable.start[1:]))
    return timetable, runs, "\n".join(own.message for own in said if own.message)


def lines(*texts, more=""):
    return "\n".join([HEADER + more, *texts]) + "\n"


@pytest.mark.parametrize(
    ("name", "inside", "picked"),
    [
        ("a.zip", "", ""),
        ("a.zip", "gtfs/", ""),
        ("a", "", ""),
        ("a", "", "stops.txt"),
        ("a", "b/", ""),
    ],
)
def test_a_feed_is_found_however_it_is_packed(tmp_path, name, inside, picked):
    junk = {"__MACOSX/._stop_times": b"\0\5"} if name.endswith("zip") else {}
    feed = write_feed(tmp_path / name, inside=inside, **junk)
    assert read(str(Path(feed, picked)), feed)[1] == USUAL


def test_untidy_text_is_read(tmp_path):
    stop_times = (
        '\ufeff"stop_sequence", stop_id ,departure_time,arrival_time,trip_id,note\r\n'
        '30,"C",,8:20:00,t,"x, ""y"""\r\n\r\n,,,,,\r\n'
        "4, A ,8:00:00, ,t\r\n"
        '10,B,08:10:00,08:09:00,t,5" wide'
    )
    stops = (
        'stop_id,stop_name,stop_lat,stop_lon\nA,São,50,10\nB,"B,\nb",50,10.01\nC,C,5e1,+10.04\nE,,,'
    )
    feed = write_feed(tmp_path / "a.zip", stop_times=stop_times)
    timetable, runs, _ = read(feed)
    assert runs == USUAL
    assert timetable.arrival.tolist() == [0, 540, 1200]
    feed = write_feed(tmp_path / "b")
    Path(feed, "stops.txt").write_bytes(stops.encode("cp1252"))
    timetable = read(feed)[0]
    assert timetable.names.tolist() == ["São", "B,b", "C"]
    assert timetable.lonlat == pytest.approx(np.array(list(STOPS.values())))


def test_blocks_are_split_as_the_csv_module_splits_them(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "BLOCK_BYTES", 40)
    rng = np.random.default_rng(0)
    cells = ["", "a", "12", " b ", "c,d", 'e"f', "é", "long name"]
    table = [[str(k), *rng.choice(cells, 2)] for k in range(300)]
    text = io.StringIO()
    csv.writer(text).writerows([["a", "b", "c"], *table])
    (feed,) = find_feeds([write_feed(tmp_path / "a.zip", table=text.getvalue())])
    found = rows.read_rows(feed, rows.FeedFile("table.txt", ("a", "b", "c")), Monitor())
    assert found.row.tolist() == list(range(2, 302))
    for k, column in enumerate("abc"):
        assert [own.decode() for own in found[column]] == [own[k].strip() for own in table]


@pytest.mark.parametrize(
    ("along", "minutes"),
    [(("", "", ""), 5), ((0, 7.5, 10), 15), ((0, "", 10), 5), ((0, 12, 10), 5), ((0, 0, 0), 5)],
)
def test_blank_times_go_by_distance(tmp_path, along, minutes):
    calls = ["t,07:50:00,08:00:00,A,1,{}", "t,,,B,2,{}", "t,08:20:00,08:20:00,C,3,{}"]
    text = lines(*calls, more=",shape_dist_traveled").format(*along)
    assert read(write_feed(tmp_path / "a.zip", stop_times=text))[1][0][1] == ("B", minutes)


def test_loops_stops_not_served_and_rides_on_demand(tmp_path):
    calls = ["t,08:00:00,,A,1,0,1,", "t,,,B,2,1,3,", "t,08:20:00,,A,3,2,,", "t,,,,4,2,2,zone"]
    text = lines(*calls, more=",pickup_type,drop_off_type,location_id")
    timetable, runs, log = read(write_feed(tmp_path / "a.zip", stop_times=text))
    assert runs == [[("A", 0), ("B", 10), ("A", 20)]]
    assert timetable.may_board.tolist() == [True, False, True]
    assert timetable.may_alight.tolist() == [False, True, True]
    assert "1 stop time is left out" in log


def test_frequencies_replace_the_trip_and_stop_before_their_end(tmp_path):
    every = EVERY + "t,07:45:00,08:45:00,1200\nt,08:45:00,08:50:00,600\n"
    runs = read(write_feed(tmp_path / "a.zip", frequencies=every))[1]
    assert [run[0] for run in runs] == [("A", 5), ("A", 25), ("A", 45)]


@pytest.mark.parametrize("late", [("24:10:00", "24:20:00"), ("00:10:00", "00:20:00")])
def test_runs_of_the_days_before_and_after(tmp_path, late):
    own = {
        "night": [("A", "23:50:00"), ("B", late[0]), ("C", late[1])],
        "early": [("C", "00:30:00"), ("A", "00:40:00")],
    }
    feed = write_feed(
        tmp_path / "a.zip", trips=own, calendar=WEEK + "s,1,1,0,0,0,0,0,20240101,20241231"
    )
    assert read(feed, departure=datetime(2024, 5, 8))[1] == [[("B", 10), ("C", 20)]]
    assert read(feed, departure=datetime(2024, 5, 6, 23, 30))[1] == [
        [("A", 20), ("B", 40), ("C", 50)],
        [("C", 60), ("A", 70)],
    ]


def test_only_what_can_matter_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(trips, "BATCH", 4)
    stops = {**STOPS, "X": (12, 50), "Y": (12.1, 50)}
    own = {
        "long": [("A", "07:00:00"), ("B", "08:00:00"), ("X", "09:30:00"), ("Y", "09:31:00")],
        "far": [("X", "08:00:00"), ("Y", "08:10:00")],
        "broken": [("X", "08:00:00"), ("Y", "07:10:00")],
        "gone": [("A", "07:00:00"), ("C", "08:10:00")],
    }
    feed = write_feed(tmp_path / "a.zip", stops, own)
    timetable, runs, log = read(feed, longest=30, box=(9, 49, 11, 51))
    assert runs == [[("B", 0), ("X", 90)]]
    assert timetable.lonlat.tolist() == [[10.01, 50], [12, 50]]
    assert "out of order, as in stop_times.txt, row 9" in log
    with pytest.raises(InputError, match="no stop near the study"):
        read(feed, box=(179, 49, -179, 51))


def test_calendars_agree_with_a_walk_through_the_days(tmp_path):
    rng = np.random.default_rng(1)
    days = [MONDAY + timedelta(k) for k in range(40)]
    weekly, dates, truth = WEEK, DATES, np.zeros((8, 40), bool)
    for service in range(8):
        flags, (first, last) = rng.integers(0, 2, 7), sorted(rng.integers(0, 40, 2))
        if service < 6:
            weekly += (
                f"{service},{','.join(map(str, flags))},{days[first]:%Y%m%d},{days[last]:%Y%m%d}\n"
            )
            truth[service, first : last + 1] = np.resize(flags, 40)[first : last + 1]
        for k in rng.choice(40, 6, replace=False):
            truth[service, k] = rng.integers(2)
            dates += f"{service},{days[k]:%Y%m%d},{1 if truth[service, k] else 2}\n"
    path = write_feed(tmp_path / "a", calendar=weekly, calendar_dates=dates)
    Path(path, "trips.txt").write_text(
        "trip_id,service_id\n" + "".join(f"{k},{k}\n" for k in range(8))
    )
    calendar = read_calendar(find_feeds([path])[0], Monitor())
    assert np.array_equal([calendar.runs_on(day.toordinal()) for day in days], truth.T)
    counts = {day.toordinal(): count for day, count in zip(days, truth.sum(axis=0)) if count}
    assert dict(zip(*calendar.daily_trips())) == counts


def test_a_busy_time_is_one_at_which_all_feeds_run(tmp_path):
    rail = write_feed(tmp_path / "rail.zip", frequencies=EVERY + "t,05:00:00,23:00:00,60\n")
    bus = write_feed(
        tmp_path / "bus.zip",
        {stop: (lon, 50.1) for stop, (lon, _) in STOPS.items()},
        calendar=None,
        calendar_dates=DATES + "s,20240601,1\ns,20240604,1\ns,20250101,1\n",
        frequencies=EVERY + "t,13:00:00,15:00:00,600\n",
    )
    assert read(rail, departure=None)[0].opens == datetime(2024, 1, 1, 8)
    timetable, _, log = read(rail, bus, departure=None)
    assert timetable.opens == datetime(2024, 6, 4, 13)
    assert "Tuesday 2024-06-04, in the 60 minutes from 13:00" in log
    assert timetable.lonlat[timetable.stop[[0, -1]], 1].tolist() == [50, 50.1]
    assert "no service on Monday 2024-05-06. The feed 'bus.zip'" in read(rail, bus)[2]
    assert (
        "'bus.zip' set out from 13:00 to 14:50"
        in read(rail, bus, departure=datetime(2024, 6, 4, 8))[2]
    )
    with pytest.raises(InputError, match="asked for are 2024-06-01; 2024-06-04; 2025-01-01"):
        check_feeds(Transit([bus], MONDAY))
    with pytest.raises(InputError, match=r"Nothing leaves on .* from 13:00 to 14:50"):
        read(bus, departure=datetime(2024, 6, 4, 20))


@needs_zones
def test_time_zones_and_the_day_when_the_clocks_change(tmp_path):
    berlin = write_feed(tmp_path / "a.zip")
    london = write_feed(tmp_path / "b.zip", agency="agency_timezone\nEurope/London\n")
    assert [run[0][1] for run in read(berlin, london)[1]] == [0, 60]
    assert read(berlin, departure=datetime(2024, 3, 31, 8))[1] == USUAL


FIRST, LAST = "t,08:00:00,08:00:00,A,1", "t,08:20:00,08:20:00,C,3"
BROKEN = {
    "has no stops.txt": {"stops.txt": None},
    "not a GTFS feed": {"stop_times.txt": None},
    "neither calendar.txt nor": {"calendar.txt": None},
    "trips.txt, row 1. It has no column service_id": {"trips.txt": "trip_id\nt\n"},
    "trips.txt, row 1. It is not lines of text": {"trips.txt": "trip_id\n".encode("utf-16")},
    "trips.txt, row 2. Its service_id is 'x'": {"trips.txt": "trip_id,service_id\nt,x\n"},
    "stops.txt, row 3. Its stop_id is 'A'": {"stops.txt": PLACES + "A,10,50\nA,11,50\n"},
    **{
        f"stops.txt, row 3. Its {said}": {"stops.txt": PLACES + f"A,10,50\nB,{place}\nC,10,50\n"}
        for place, said in {
            "10,95": "stop_lat is '95'",
            ",50": "stop_lon is ''",
            "0,0": "stop_lat is '0'",
            "10,north": "stop_lat is 'north'",
        }.items()
    },
    **{
        f"stop_times.txt, row 3. {said}": {"stop_times.txt": lines(FIRST, call, LAST)}
        for call, said in {
            "t,08:10:00,08:10:00,Z,2": "Its stop_id is 'Z', which is not in stops.txt",
            "{u},08:10:00,08:10:00,B,2": "Its trip_id is '{u}'",
            "t,08:61:00,08:10:00,B,2": "Its arrival_time is '08:61:00'",
            "t,08:10:00,08:10:00 PM,B,2": "Its departure_time is '08:10:00 PM'",
            "t,08:10:00,08:10:00,B,two": "Its stop_sequence is 'two'",
            "t,07:10:00,07:10:00,B,2": "The times of its trip run backwards here, at 07:10:00",
            "t,08:10:00,08:09:00,B,2": "The times of its trip run backwards here, at 08:09:00",
            "t,08:10:00,08:10:00,B,1": "Its trip already has",
            "t,,,B,4": "It has no time",
            't,"08:10:00,08:10:00,B,2': "A quote is not closed",
            "t,08:10:00,08:10:00,B,2,3": "It has more cells",
        }.items()
    },
    "calendar.txt, row 2. Its end_date is '20240231'": {
        "calendar.txt": WEEK + "s,1,1,1,1,1,1,1,20240101,20240231\n"
    },
    "calendar_dates.txt, row 2. Its exception_type": {"calendar_dates.txt": DATES + "s,20240101,3"},
    "frequencies.txt, row 2. Its headway_secs is '0'": {
        "frequencies.txt": EVERY + "t,08:00:00,09:00:00,0"
    },
    "frequencies.txt, row 2. Its end_time": {"frequencies.txt": EVERY + "t,08:00:00,07:00:00,60"},
    "has no timetable": {"stop_times.txt": HEADER},
}


@pytest.mark.parametrize("said", BROKEN)
def test_a_broken_feed_is_refused_by_file_and_row(tmp_path, said):
    feed = write_feed(tmp_path / "town")
    for name, content in BROKEN[said].items():
        if content is None:
            Path(feed, name).unlink()
        else:
            Path(feed, name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
    with pytest.raises(InputError, match="'town'") as caught:
        read(feed)
    assert said in str(caught.value)


@pytest.mark.parametrize(("second", "is_told"), [("lost", True), ("t", False)])
def test_stop_times_that_were_cut_short_are_told(tmp_path, second, is_told):
    feed = write_feed(tmp_path / "town")
    Path(feed, "trips.txt").write_text(f"trip_id,service_id\nt,s\n{second},s\n")
    _, runs, log = read(feed)
    assert runs == USUAL
    assert (f"1 trip of trips.txt, such as '{second}'" in log) == is_told


def test_a_damaged_zip_file_is_refused(tmp_path):
    feed = Path(write_feed(tmp_path / "a.zip"))
    whole = feed.read_bytes()
    at = whole.index(b"stop_times.txt") + 30
    for content, said in (
        (whole[:-60], "cut short"),
        (whole[:at] + bytes(8) + whole[at + 8 :], "stop_times.txt cannot be read"),
    ):
        feed.write_bytes(content)
        with pytest.raises(InputError, match=said):
            read(str(feed))


def test_what_is_past_a_limit_is_refused_before_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STOP_TIMES", 1000)
    monkeypatch.setattr(rows, "BLOCK_BYTES", 240)
    large = write_feed(tmp_path / "a.zip", stop_times=lines(*[FIRST] * 2000))
    with pytest.raises(InputError, match=r"about 2,00\d rows and the limit is 1,000"):
        check_feeds(Transit([large]))
    often = write_feed(tmp_path / "b.zip", frequencies=EVERY + "t,08:00:00,09:00:00,1\n")
    with pytest.raises(InputError, match=r"frequencies\.txt, row 2.*limit of 1,000"):
        read(often)
    monkeypatch.setattr(limits, "MAX_FEED_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to"):
        check_feeds(Transit([large]))


def test_reading_can_be_cancelled(tmp_path):
    monitor = Monitor(lambda update: update.fraction > 0.5)
    with pytest.raises(Cancelled):
        read_timetable(Transit([write_feed(tmp_path / "a.zip")]), monitor, 60)
