"""The grid nodes and islands of a region."""

from pathlib import Path

import numpy as np
import shapely

from rockmotion.base.errors import RockmotionError, listing
from rockmotion.base.units import Floats, Mask, distance_km
from rockmotion.config.model import Region
from rockmotion.hazard import boundaries
from rockmotion.hazard.area import Area, Ring
from rockmotion.hazard.datum import to_wgs84
from rockmotion.hazard.grid import GridPoint
from rockmotion.hazard.islands import all_islands, island_at, island_points
from rockmotion.hazard.names import ITALY, REGIONS, region_name

# More than half a cell's diagonal, so that every point inside the outline has its nearest node.
_DEFAULT_BUFFER_DEG = 0.05
_NEIGHBOURS_DEG = 0.2
_ISLET_DEG2 = 1e-4  # about 1 km²: bare rocks bring no nodes in


def points_of(region: Region | None, table: list[GridPoint]) -> tuple[list[GridPoint], Area]:
    """The region's grid points in table order, then its island groups; and the area that they cover."""
    # To the decree's five digits whatever the table's, so that precision never moves a node across the border.
    tabulated = np.array([(float(f"{point.lon:.5g}"), float(f"{point.lat:.5g}")) for point in table])
    wgs84 = np.column_stack(to_wgs84(*tabulated.T)).round(5)
    towns = boundaries.municipalities()
    polygons: list[shapely.Polygon] = []
    if region is None:
        name, inside, islands = ITALY, np.ones(len(table), dtype=bool), []
    elif region.nodes:
        wanted = {node_id.upper().lstrip("0") for node_id in region.nodes}
        name, inside = ITALY, np.array([point.id in wanted for point in table])
        islands = [island for island in all_islands() if island.node_id in wanted]
        if unknown := wanted - {point.id for point in table} - {island.node_id for island in islands}:
            raise RockmotionError(f"region.nodes: the hazard table has no node {listing(sorted(unknown))}. Correct the list.")
    else:
        names = [region_name(typed) for typed in region.name]
        name = ", ".join(names) or Path(str(region.polygon)).stem
        if names:
            polygons = boundaries.region_polygons(list(REGIONS) if ITALY in names else names)
        else:
            polygons = boundaries.file_polygons(Path(str(region.polygon)))
        islands = [i for i in all_islands() if shapely.intersects(shapely.box(*i.box), polygons).any()]
        mainland = [
            polygon
            for polygon in polygons
            if not island_at(*polygon.representative_point().coords[0]) and (not names or polygon.area > _ISLET_DEG2)
        ]
        inside = np.ones(len(table), dtype=bool)
        if ITALY not in names:
            buffer_deg = _DEFAULT_BUFFER_DEG if region.buffer_deg is None else region.buffer_deg
            inside = _near(tabulated, mainland, buffer_deg)
        if ITALY not in names and region.buffer_deg is None:
            for town in towns:
                if town.region in names and not island_at(town.lon, town.lat):
                    away_km = distance_km(town.lon, town.lat, *wgs84.T)
                    inside[away_km.argmin()] |= away_km.min() < 10
    if not inside.any() and not islands:
        raise RockmotionError(f"The hazard table has no node in {name}. Check region and hazard.table in the config.")
    beside = ~inside & _near(wgs84, list(shapely.points(wgs84[inside])), _NEIGHBOURS_DEG)
    nodes, neighbours = (
        {table[i].id: (float(wgs84[i, 0]), float(wgs84[i, 1])) for i in np.flatnonzero(mask)} for mask in (inside, beside)
    )
    backdrop = [] if polygons else _rings(boundaries.region_polygons(list(REGIONS)), 0.01)
    area = Area(name, nodes, neighbours, islands, _rings(polygons, 0.002), backdrop, towns)
    return [point for point in table if point.id in nodes] + island_points(islands), area


def _near(positions: Floats, shapes: list[shapely.Geometry], distance_deg: float) -> Mask:
    near = np.zeros(len(positions), dtype=bool)
    if shapes:
        near[shapely.STRtree(shapely.points(positions)).query(shapes, "dwithin", distance=distance_deg)[1]] = True
    return near


def _rings(polygons: list[shapely.Polygon], tolerance_deg: float) -> list[Ring]:
    kept = [polygon for polygon in polygons if polygon.area > 10 * tolerance_deg**2]
    return [
        [(round(lon, 4), round(lat, 4)) for lon, lat in ring.coords]
        for ring in shapely.get_rings(shapely.simplify(np.array(kept, dtype=object), tolerance_deg))
    ]
