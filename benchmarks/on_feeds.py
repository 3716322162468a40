"""Reading a generated GTFS feed as large as a country's."""

from __future__ import annotations

import multiprocessing
import resource
import time
import zipfile
from pathlib import Path

import numpy as np
from bench import Bench, header, row

STOP_TIMES, CALLS, LINES = 20_000_000, 25, 16_000
# A twentieth of the country's width and height, in degrees.
CITY = (10.0, 50.0, 10.4, 50.4)


def _write_feed(path: Path) -> None:
    """Every trip runs every day, which takes the most memory, and two times in three are blank."""
    rng = np.random.default_rng(0)
    trips, stops = STOP_TIMES // CALLS, LINES * CALLS
    lonlat = rng.uniform((6, 46), (14, 54), (LINES, 1, 2))
    lonlat = (lonlat + rng.normal(0, 0.004, (LINES, CALLS, 2)).cumsum(axis=1)).reshape(-1, 2)
    stop_ids = np.array([b"stop:%07d" % k for k in rng.permutation(stops)])
    clocks = np.array([b"%02d:%02d:00" % divmod(minute, 60) for minute in range(26 * 60)])
    files = {
        "calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
        "start_date,end_date\ns,1,1,1,1,1,1,1,20240101,20241231\n",
        "stops.txt": "stop_id,stop_name,stop_lon,stop_lat\n"
        + "".join(
            f'{own.decode()},"Town, street {k}",{lon:.6f},{lat:.6f}\n'
            for k, (own, (lon, lat)) in enumerate(zip(stop_ids, lonlat.tolist()))
        ),
        "trips.txt": "service_id,trip_id\n" + "".join(f"s,trip:{k:012}\n" for k in range(trips)),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
        with archive.open("stop_times.txt", "w", force_zip64=True) as file:
            file.write(b"trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type\n")
            call = np.arange(CALLS)
            for trip in np.array_split(rng.permutation(trips), 200):
                minute = rng.integers(5 * 60, 24 * 60, (len(trip), 1)) + 2 * call
                times = np.where(call % 3 == 0, clocks[minute], b"")
                columns = np.broadcast_arrays(
                    np.array([b"trip:%012d" % k for k in trip])[:, None],
                    *(b",", times, b",", times, b","),
                    stop_ids[(trip % LINES * CALLS)[:, None] + call],
                    np.array([b",%d,0\n" % k for k in call]),
                )
                file.write(np.rec.fromarrays(columns).tobytes().replace(b"\0", b""))


def _read(path: Path, box: tuple[float, float, float, float] | None) -> None:
    from facility_networks.algorithms import Transit
    from facility_networks.algorithms.runtime.progress import Monitor
    from facility_networks.algorithms.travel.transit.gtfs.read import read_timetable
    from facility_networks.algorithms.travel.transit.horizon import MOST_MINUTES

    start = time.process_time()
    timetable = read_timetable(Transit([str(path)]), Monitor(), MOST_MINUTES, box)
    seconds = time.process_time() - start
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    study = "a city" if box else "the country"
    row(study, f"{len(timetable.stop):,}", f"{seconds:.0f} s", f"{gigabytes:.2f} GB")


def national_feed(bench: Bench) -> None:
    path = bench.scratch / "national.zip"
    header(
        f"A zipped feed of {STOP_TIMES:,} stop times",
        *("study", "stop times kept", "CPU time", "peak memory"),
    )
    # Each has a process to itself, so that the peak is its own.
    for work, *given in ((_write_feed, path), (_read, path, CITY), (_read, path, None)):
        process = multiprocessing.get_context("fork").Process(target=work, args=given)
        process.start()
        process.join()
        if process.exitcode:
            raise RuntimeError(f"{work.__name__} failed")


SUITES = (national_feed,)
