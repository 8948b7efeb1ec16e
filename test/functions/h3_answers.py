"""Reads {points: [[x, y, resolution]], polygons: [[GeoJSON, resolution]]}, and prints what H3's own package makes of them."""

import json
import sys

import h3

request = json.load(sys.stdin)


def describe(x, y, resolution):
    cell = h3.latlng_to_cell(y, x, resolution)
    ring = h3.grid_disk(cell, 1)
    return {
        "cell": cell,
        "middle": h3.cell_to_latlng(cell)[::-1],
        "corners": [corner[::-1] for corner in h3.cell_to_boundary(cell)],
        "parent": h3.cell_to_parent(cell),
        "children": sorted(h3.cell_to_children(cell)),
        "disk": sorted(h3.grid_disk(cell, 2)),
        "steps": h3.grid_distance(cell, max(ring)),
        "resolution": h3.get_resolution(cell),
        "area": h3.cell_area(cell, "m^2"),
    }


cells = [describe(*point) for point in request["points"]]
filled = [sorted(h3.geo_to_cells(polygon, resolution)) for polygon, resolution in request["polygons"]]
json.dump({"cells": cells, "filled": filled}, sys.stdout)
