"""Travel by public transport, on the timetables of GTFS feeds."""
