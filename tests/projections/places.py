"""Prints a point in each EPSG system, as pyproj places it, for the test `every_projection_is_in_its_place`.

Each line has, between tabs: the code, how the system is given, x, y, longitude, latitude, and the definition.
"""

import functools
import math

from pyproj import CRS, Transformer
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError


@functools.cache
def onto_datum(code):
    return Transformer.from_crs(4326, code, always_xy=True)


def written(crs, version):
    try:
        return crs.to_wkt(version)
    except ProjError:
        return None


for info in query_crs_info("EPSG", [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS]):
    crs, area = CRS.from_epsg(info.code), info.area_of_use
    # Off the centre, where a wrong sign or rotation would not show.
    longitude = (area.west + 0.65 * ((area.east - area.west) % 360 or 360) + 180) % 360 - 180
    latitude = area.south + 0.4 * (area.north - area.south)
    try:
        datum = crs.geodetic_crs
        x, y = onto_datum(datum.to_json_dict()["id"]["code"]).transform(longitude, latitude)
        if crs.is_projected:
            x, y = Transformer.from_crs(datum, crs, always_xy=True).transform(x, y)
    except ProjError:
        continue
    kind = "projected" if crs.is_projected else "geographic"
    forms = {"code": f"EPSG:{info.code}", "esri": written(crs, "WKT1_ESRI"), "ogc": written(crs, "WKT1_GDAL")}
    for form, definition in forms.items():
        if definition and math.isfinite(x):
            print(info.code, f"{kind} {form}", x, y, longitude, latitude, definition, sep="\t")
