"""Small GTFS feeds."""

import zipfile
from datetime import datetime
from pathlib import Path

MONDAY = datetime(2024, 5, 6, 8)
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
STOPS = {"A": (10.0, 50.0), "B": (10.01, 50.0), "C": (10.04, 50.0)}
TRIPS = {"t": [("A", "08:00:00"), ("B", "08:10:00"), ("C", "08:20:00")]}


def write_feed(path, stops=STOPS, trips=TRIPS, inside="", **files):
    """A ZIP file if `path` ends so, or else a folder. Its service "s" runs every day of 2024.

    A call is (stop, time) or (stop, arrival, departure). `files` are texts or bytes by their names
    without .txt, and None leaves one out.
    """
    calls = [
        f"{trip},{times[0]},{times[-1]},{stop},{k}\n"
        for trip, own in trips.items()
        for k, (stop, *times) in enumerate(own, 1)
    ]
    usual = {
        "agency": "agency_name,agency_timezone\nBuses,Europe/Berlin\n",
        "stops": "stop_id,stop_name,stop_lon,stop_lat\n"
        + "".join(f"{stop},{stop},{lon},{lat}\n" for stop, (lon, lat) in stops.items()),
        "trips": "route_id,service_id,trip_id\n" + "".join(f"r,s,{trip}\n" for trip in trips),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
        + "".join(calls),
        "calendar": WEEK + "s,1,1,1,1,1,1,1,20240101,20241231\n",
    }
    contents = {
        f"{inside}{name}.txt": text.encode() if isinstance(text, str) else text
        for name, text in {**usual, **files}.items()
        if text is not None
    }
    path = Path(path)
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in contents.items():
                archive.writestr(name, content)
    else:
        (path / inside).mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            (path / name).write_bytes(content)
    return str(path)
