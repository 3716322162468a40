"""Outputs to a real PostgreSQL, which these tests start on the loopback interface."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from layers import one, run, too_long, villages
from qgis.core import QgsProcessingException, QgsVectorLayer

pytestmark = pytest.mark.usefixtures("provider")


class Server:
    def __init__(self, programs, folder):
        self.programs, self.folder = programs, folder
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            self.port = free.getsockname()[1]

    def call(self, program, *arguments):
        # PostgreSQL will not run as root.
        user = "nobody" if os.getuid() == 0 else None
        return subprocess.check_output(
            [self.programs / program, *arguments], user=user, cwd=self.folder, text=True
        )

    def sql(self, text):
        where = f"host=127.0.0.1 port={self.port} user=tester dbname=postgres"
        return self.call("psql", "-XAtq", "-v", "ON_ERROR_STOP=1", "-c", text, where).strip()

    def uri(self, table):
        where = f"dbname='postgres' host=127.0.0.1 port={self.port} user='tester' password='secret'"
        return f'{where} table="public"."{table}" (geom)'


@pytest.fixture(scope="module")
def server():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not found:
        assert not os.environ.get("CI"), "CI needs postgresql and postgresql-postgis"
        pytest.skip("no PostgreSQL")
    # pytest's own folders are closed to other users.
    with tempfile.TemporaryDirectory() as folder:
        if os.getuid() == 0:
            shutil.chown(folder, "nobody")
        made = Server(found[-1].parent, folder)
        made.call(
            "initdb",
            "-D",
            "data",
            "-U",
            "tester",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        )
        options = f"-h 127.0.0.1 -p {made.port} -k '' -F"
        made.call("pg_ctl", "-D", "data", "-o", options, "-l", "log", "-w", "start")
        try:
            made.sql("CREATE EXTENSION postgis")
            yield made
        finally:
            made.call("pg_ctl", "-D", "data", "-m", "immediate", "-w", "stop")


def test_every_row_arrives_and_the_table_is_not_overwritten_while_it_is_an_input(server):
    output = f"postgres:{server.uri('plan')}"
    one(villages(), COUNT=4, OUTPUT=output)
    assert server.sql("SELECT count(geom), sum(population) FROM plan") == "4|4000"
    plan = QgsVectorLayer(server.uri("plan"), "plan", "postgres")
    with pytest.raises(QgsProcessingException, match="would overwrite the input “Existing"):
        one(villages(), EXISTING=plan, OUTPUT=output)


def test_a_text_that_the_server_would_refuse_is_an_error_and_leaves_no_table(server, tmp_path):
    with pytest.raises(QgsProcessingException, match="too long") as error:
        one(villages(), COUNT=0, EXISTING=too_long(tmp_path), OUTPUT=f"postgres:{server.uri('a')}")
    assert "secret" not in str(error.value)
    assert server.sql("SELECT to_regclass('a')") == ""


def test_rows_that_the_server_drops_in_silence_are_an_error(server):
    server.sql(
        """
        CREATE FUNCTION drop_first() RETURNS trigger LANGUAGE plpgsql AS
            $$ BEGIN DELETE FROM b WHERE facility_id = 1; RETURN NULL; END $$;
        CREATE FUNCTION watch() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
            IF to_regclass('b') IS NOT NULL THEN
                CREATE OR REPLACE TRIGGER t AFTER INSERT ON b EXECUTE FUNCTION drop_first();
            END IF; END $$;
        CREATE EVENT TRIGGER e ON ddl_command_end WHEN TAG IN ('CREATE TABLE')
            EXECUTE FUNCTION watch()
        """
    )
    with pytest.raises(QgsProcessingException, match="only 3 of its 4 rows"):
        one(villages(), COUNT=4, OUTPUT=f"postgres:{server.uri('b')}")


def test_a_travel_file_has_a_copy_of_a_table_and_no_password(server, tmp_path):
    line = "ST_GeomFromText('LINESTRING(9 49.6, 9 49.7)', 4326)::geometry(LineString, 4326)"
    server.sql(f"CREATE TABLE roads AS SELECT 1 AS id, {line} AS geom")
    where = f"dbname=postgres host=127.0.0.1 port={server.port} user=tester password=secret"
    addresses = {
        "postgres": f"key='id' {server.uri('roads')}",
        "ogr": f"PG:{where}|layername=roads",
    }
    for provider, address in addresses.items():
        roads = QgsVectorLayer(address, "roads", provider)
        path = tmp_path / f"{provider}.json"
        said = run("describetravel", ROADS=roads, BARRIERS=[roads], OUTPUT=str(path))
        assert "secret" not in said["log"]
        assert run("prepareroads", TRAVEL=str(path))["LENGTH_KM"] == pytest.approx(11.12, abs=0.01)
    assert len(list(tmp_path.glob("*.gpkg"))) == 4
    assert not [path for path in tmp_path.iterdir() if b"secret" in path.read_bytes()]
