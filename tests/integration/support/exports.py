"""An export, and what import makes of it."""

import csv
import io

from harness import modbusctl


def export(daemon):
    result = daemon.ctl("export", text=False)
    assert (result.returncode, result.stderr) == (0, b"")
    return result.stdout


def rows_of(exported, **options):
    return [*csv.reader(io.StringIO(exported.decode("utf-8-sig"), newline=""), **options)]


def reimport(exported):
    result = modbusctl("import", "-", input=exported, text=False)
    assert result.returncode == 0, result.stderr.decode()
    return result.stdout.decode()


def whole_map(daemon):
    api = daemon.api()
    points = api.get("/v1/points")["points"]
    for point in points:
        point.pop("last_write", None)
        if point["type"] == "float64" and "scale" in point:
            point.pop("raw", None)  # scaling keeps 15 of its 17 digits
    return api.get("/v1/devices")["devices"] + points
