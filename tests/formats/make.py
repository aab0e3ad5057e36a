"""Writes the files in this folder: three invented homes and two invented zones, in each format that is read.

It needs pandas, pyarrow, pyreadstat, openpyxl and GDAL's ogr2ogr, so that no file comes from our own code.
"""

import gzip
import json
import os
import shutil
import struct
import subprocess
import tempfile
import zipfile
from pathlib import Path

import openpyxl
import pandas
import pyarrow
import pyarrow.parquet
import pyreadstat

os.chdir(Path(__file__).parent)
scratch = Path(tempfile.mkdtemp())


def zipped(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for inner, contents in members.items():
            archive.writestr(inner, contents)


homes = pandas.DataFrame(
    {"code": ["01", "02", "03"], "place_name": ["Peña", "Nord", "Süd"], "rent": [1.234, None, 700], "tenure": [1, 2, 1]}
)
homes.to_parquet("homes.parquet")
homes.astype({"rent": "float32"}).to_parquet("homes-zstd.parquet", compression="zstd")
labels, tenures = {"rent": "Monthly rent"}, {"tenure": {1: "Owns", 2: "Rents"}}
homes.to_stata("homes.dta", version=118, variable_labels=labels, value_labels=tenures, convert_strl=["place_name"])
homes.to_stata("homes-114.dta", version=114, variable_labels=labels, value_labels=tenures)
coded = homes.fillna(-9)
coded.insert(1, "remark", ["long " * 70, "", ""])
for name, packing in {"homes.sav": {}, "homes-packed.sav": {"row_compress": True}, "homes.zsav": {"compress": True}}.items():
    pyreadstat.write_sav(coded, name, column_labels=labels, variable_value_labels=tenures, missing_ranges={"rent": [-9]}, **packing)
rows = [[code, name, rent, "99", "0" + code] for code, name, rent in zip(homes.code, homes.place_name, ["1.234", None, "700"])]
Path("homes.json").write_text(json.dumps([["code", "place_name", "rent", "state", "county"], *rows]))
Path("homes.csv.gz").write_bytes(gzip.compress(homes.to_csv().encode()))
zipped("homes.zip", {"Column-Metadata.csv": "name,label\n" * 50, "data/homes.csv": homes.to_csv()})

book = openpyxl.Workbook()
book.active.append(["code", "rent"])
book.active.append(["01", 1])
book.active.sheet_state = "hidden"
book.create_chartsheet().add_chart(openpyxl.chart.BarChart())
book.create_sheet("Data").append(["code", "rent"])
book["Data"].append(["01", 700])
book.active = 2
book.save("hidden.xlsx")

# In hundredths of a degree. The first zone has a hole, which is a second part of the other.
SHARED, WEST, EAST = [[4, 0], [4, 4]], [[4, 4], [0, 4], [0, 0], [4, 0]], [[4, 0], [8, 0], [8, 4], [4, 4]]
HOLE = [[1, 1], [1, 2], [2, 2], [2, 1], [1, 1]]
steps = lambda arc: arc[:1] + [[b[0] - a[0], b[1] - a[1]] for a, b in zip(arc, arc[1:])]
geometries = [
    {"type": "Polygon", "arcs": [[0, 1], [3]], "properties": {"code": "01"}},
    {"type": "MultiPolygon", "arcs": [[[2, ~0]], [[~3]]], "properties": {"code": "02"}},
]
topology = {
    "type": "Topology",
    "transform": {"scale": [0.01, 0.01], "translate": [10, 50]},
    "objects": {"zones": {"type": "GeometryCollection", "geometries": geometries}},
    "arcs": [steps(arc) for arc in [SHARED, WEST, EAST, HOLE]],
}
Path("zones.topojson").write_text(json.dumps(topology))


def converted(driver, name, *options):
    command = ["ogr2ogr", "-f", driver, "-a_srs", "EPSG:4326", "-select", "code", *options, scratch / name, "zones.topojson"]
    subprocess.run(command, check=True)
    return scratch / name


shutil.copy(converted("KML", "zones.kml"), ".")
zipped("zones.kmz", {"doc.kml": converted("LIBKML", "doc.kml").read_bytes()})
shutil.copy(converted("FlatGeobuf", "zones.fgb", "-lco", "SPATIAL_INDEX=NO"), ".")
shutil.copy(converted("CSV", "zones.csv", "-lco", "GEOMETRY=AS_WKT"), ".")
Path("zones.gpkg.gz").write_bytes(gzip.compress(converted("GPKG", "zones.gpkg", "-lco", "SPATIAL_INDEX=NO").read_bytes()))
geojson = converted("GeoJSON", "zones.geojson").read_text()
zipped("zones.geojson.zip", {"zones.geojson": geojson})
geodatabase = converted("OpenFileGDB", "zones.gdb", "-nlt", "MULTIPOLYGON")
zipped("zones.gdb.zip", {f"zones.gdb/{part.name}": part.read_bytes() for part in geodatabase.iterdir()})
converted("MapInfo File", "mapinfo.tab")
zipped("zones-mapinfo.zip", {part.name: part.read_bytes() for part in scratch.glob("mapinfo.*")})


def wkb(geometry):
    polygons = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
    ring = lambda points: struct.pack("<I", len(points)) + b"".join(struct.pack("<dd", *point) for point in points)
    polygon = lambda rings: struct.pack("<BII", 1, 3, len(rings)) + b"".join(map(ring, rings))
    return struct.pack("<BII", 1, 6, len(polygons)) + b"".join(map(polygon, polygons))


shapes = [wkb(feature["geometry"]) for feature in json.loads(geojson)["features"]]
about = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB", "geometry_types": []}}}
pyarrow.parquet.write_table(pyarrow.table({"code": ["01", "02"], "geometry": shapes}, metadata={"geo": json.dumps(about)}), "zones.parquet")
