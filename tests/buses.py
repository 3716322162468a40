"""Random bus services on the plane of `planar.py`, and their trips found the slow, obvious way."""

import tempfile
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from feeds import MONDAY, write_feed
from planar import KM
from pyproj import Transformer

from facility_networks.algorithms import Transit

_FOLDER = tempfile.TemporaryDirectory()
_TO_DEGREES = Transformer.from_crs(KM, "EPSG:4326", always_xy=True)


@dataclass
class Buses:
    """A run lists (stop, arrival, departure, may board, may alight), in seconds from 8:00."""

    stops: np.ndarray
    runs: list

    @classmethod
    def random(cls, rng, side, stops=30, lines=6):
        """Lines wander from stop to near stop, and so make loops. Fast runs overtake slow ones."""
        xy, runs = rng.uniform(0, side, (stops, 2)), []
        away = np.linalg.norm(xy[:, None] - xy, axis=2)
        for _ in range(lines):
            line = [rng.integers(stops)]
            for _ in range(rng.integers(4, 12)):
                near = [stop for stop in np.argsort(away[line[-1]])[:7] if stop not in line[-2:]]
                line.append(rng.choice(near))
            for route in (line, line[::-1]):
                rights = (rng.random((len(route), 2)) > 0.1).tolist()
                km = np.append(0, away[route[:-1], route[1:]])
                for first in rng.integers(-900, 7000, rng.integers(2, 12)):
                    waits = rng.choice([0, 0, 45], len(route))
                    hops = (km * rng.choice([0, 60, 100, 250])).astype(int)
                    leaves = first + np.cumsum(hops + waits)
                    runs.append(list(zip(route, leaves - waits, leaves, *zip(*rights))))
        return cls(xy, runs)

    def transit(self, **settings):
        calls = [
            f"{k},{_clock(arrival)},{_clock(departure)},{stop},{n},{1 - boards},{1 - alights}\n"
            for k, run in enumerate(self.runs)
            for n, (stop, arrival, departure, boards, alights) in enumerate(run)
        ]
        columns = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
        path = write_feed(
            Path(tempfile.mkdtemp(dir=_FOLDER.name)) / "buses.zip",
            dict(enumerate(zip(*_TO_DEGREES.transform(*self.stops.T)))),
            dict.fromkeys(range(len(self.runs)), ()),
            stop_times=f"{columns},pickup_type,drop_off_type\n" + "".join(calls),
        )
        return Transit([path], MONDAY, **settings)

    def medians(self, transit, access, transfer, egress, walk, longest=1000):
        """Of the walks' minutes from origins to stops, between stops, on, and all the way."""
        most = transit.max_walk_minutes
        limits = most, min(most, 12), most
        access, transfer, egress = (
            np.where(minutes <= limit, np.round(60 * minutes), np.inf)
            for minutes, limit in zip((access, transfer, egress), limits)
        )
        np.fill_diagonal(transfer, 0)
        leaving = 60.0 * np.arange(transit.window_minutes)[:, None, None]
        ready = leaving + access
        arrived = np.full(ready.shape, np.inf)
        for _ in range(transit.max_rides):
            for run in self.runs:
                is_aboard = np.zeros(ready.shape[:2], bool)
                for stop, arrival, departure, boards, alights in run:
                    is_better = is_aboard & alights & (arrival < arrived[..., stop])
                    arrived[is_better, stop] = arrival
                    is_aboard |= boards & (ready[..., stop] + 60 <= departure)
            ready = (arrived[..., None] + transfer).min(axis=2)
        ridden = ((arrived[..., None] + egress).min(axis=2) - leaving) / 60
        return np.median(np.minimum(np.where(ridden <= longest, ridden, np.inf), walk), axis=0)


def _clock(seconds):
    return datetime.strftime(MONDAY + timedelta(seconds=int(seconds)), "%H:%M:%S")
