"""Finding the site that the user means: a row of their list, a place in Italy, or a position anywhere."""

import re
from pathlib import Path

import numpy as np

from rockmotion.base.errors import RockmotionError, SettingError, listing
from rockmotion.base.notes import Note
from rockmotion.base.text import fold, one_line
from rockmotion.base.units import Floats, distance_km
from rockmotion.config.model import Config
from rockmotion.config.sites import TargetSettings
from rockmotion.sites.builder import SiteBuilder
from rockmotion.sites.coordinates import Coordinates, coordinates_in
from rockmotion.sites.italy.datum import is_in_italy
from rockmotion.sites.italy.places import find_in_italy, is_on_italian_land, node_id_in
from rockmotion.sites.location import ED50, GivenAs, Location, Place, datum_named
from rockmotion.sites.of_a_run import notes_on_tables
from rockmotion.sites.site_list import ListedSite
from rockmotion.texts.words import ENGLISH

_SAME_POINT_KM = 0.001
_SAME_SITE_KM = 0.05
"""Coordinates that were rounded, or read again from a map, stay this near to a listed site."""
_NEIGHBOUR_KM = 10.0

_Found = tuple[str, Location, TargetSettings]


def find_site(place: Place, province: str | None, datum: str, config: Config, builder: SiteBuilder) -> _Found:
    """The site's ID, its location, and its `target` keys, which a row in a list may have changed."""
    datum = datum_named(datum)
    if isinstance(place, str):
        place = one_line(place).strip()
    listed = builder.listed_sites()
    if site := _listed_as(place, listed, config):
        site_id, location, settings = site.id, site.location, site.settings
    else:
        site_id, location = _locate(place, province, datum, config, builder, listed)
        site_id, location, settings = _among_listed(site_id, location, listed, config)
    return site_id, location.with_notes(*notes_on_tables(config)), settings


def _listed_as(place: Place, listed: list[ListedSite], config: Config) -> ListedSite | None:
    """The listed site that has this ID, or else this name."""
    for site in listed:
        if site.id.casefold() == str(place).casefold() or (not place and len(listed) == 1):
            return site
    if not isinstance(place, str) or not re.search(r"[^\W\d_]", place):
        return None
    name = fold(place)
    named = [site for site in listed if name == fold(site.location.name or site.id)]
    if len(named) > 1:
        ids = listing([site.id for site in named])
        raise RockmotionError(f"{_list_file(config)}: more than one site is called '{place}'. Give its ID: {ids}.")
    if not named:
        return None
    note = Note("listed_by_name", {"id": named[0].id, "table": _list_file(config).name})
    return named[0]._replace(location=named[0].location.with_notes(note))


def _locate(
    place: Place, province: str | None, datum: str, config: Config, builder: SiteBuilder, listed: list[ListedSite]
) -> tuple[str, Location]:
    """The ID and the location of a place that no row of a list names."""
    settings = config.target
    if not place:
        if settings.reads_the_table or config.sites:
            raise SettingError(
                'Give a place: a municipality, "LON LAT" or an ID. Or give your own ag, F0 and Tc*.',
                "place",
                Note("app_needs_a_place"),
            )
        return "site", Location(GivenAs.NAME)
    coordinates = coordinates_in(place)
    if coordinates and datum != ED50 and (settings.kind != "ntc" or _is_listed_abroad(coordinates, listed)):
        location = _anywhere(place, coordinates, listed)
        return re.sub(r"\W+", "-", location.title.replace(" ", "")), location
    if settings.reads_the_table and node_id_in(place):
        location = builder.grid.find(place)
    else:
        try:
            location = find_in_italy(place, province, datum)
        except RockmotionError as error:
            garbled = "".join(f" {ENGLISH.note(note)}" for note in notes_on_tables(config))
            if coordinates or settings.reads_the_table:
                raise RockmotionError(f"{error}{garbled}") from None
            if config.sites:
                raise RockmotionError(f"{config.sites}: has no site '{place}'. Check the ID.{garbled}") from None
            # Such a target spectrum needs no position, so a place that Italy lacks is just the site's name.
            return str(place), Location(GivenAs.NAME, name=str(place))
    return re.sub("[_.]", "-", location.label), location


def _anywhere(place: Place, coordinates: Coordinates, listed: list[ListedSite]) -> Location:
    """The longitude comes first, unless letters say otherwise or only the other order puts the site in Italy."""
    lon, lat, has_letters = coordinates
    if abs(lon) > 180 or abs(lat) > 90:
        raise RockmotionError(f"'{place}' is not on the earth. Give degrees as \"LON LAT\".")
    # Italy with its coordinates swapped lies on the Horn of Africa and Yemen, where a site may truly be.
    if has_letters or not is_in_italy(lat, lon) or _is_listed_abroad(coordinates, listed):
        return Location(GivenAs.COORDINATES, (lon, lat))
    if is_on_italian_land(lat, lon):
        return Location(GivenAs.COORDINATES, (lat, lon), notes=(Note("latitude_first", {"lon": lat, "lat": lon}),))
    return Location(GivenAs.COORDINATES, (lon, lat), notes=(Note("maybe_swapped", {"lon": lon, "lat": lat}),))


def _is_listed_abroad(coordinates: Coordinates, listed: list[ListedSite]) -> bool:
    """Whether the coordinates, as they stand, are outside Italy and near one of the user's own sites."""
    lon, lat, _ = coordinates
    return not is_in_italy(lon, lat) and bool((_distances_km(lon, lat, listed) <= _NEIGHBOUR_KM).any())


def _among_listed(site_id: str, location: Location, listed: list[ListedSite], config: Config) -> _Found:
    """A place at a listed site is that site. Any other has the config's keys, and a note if the rows have others."""
    settings, file = config.target, _list_file(config)
    placed = [site for site in listed if site.location.position] if location.position else []
    away_km = _distances_km(*location.wgs84, placed) if placed else np.array([])
    by_distance = [(placed[i], float(away_km[i])) for i in np.argsort(away_km, kind="stable")]
    if same := _same_site(by_distance, file):
        site, site_km = same
        if site.settings == settings and not site.location.notes:
            return site_id, location, settings
        notes = list(location.notes)
        if site_km > _SAME_POINT_KM:
            notes.append(
                Note("listed_by_position", {"id": site.id, "table": file.name, "distance": round(site_km * 1e3)})
            )
        return site.id, site.location.with_notes(*notes), site.settings
    if not config.sites:
        # The spectrum will be that of the hazard file's nearest site, so it holds only for that site's ground.
        serving = [by_distance[0][0]] if by_distance else listed
        if any(site.settings.ground != settings.ground for site in serving):
            nearest = f" The nearest is '{serving[0].id}', on {serving[0].settings.ground}." if by_distance else ""
            raise RockmotionError(f"{file}: gives each site its own ground. Name the site by its ID.{nearest}")
        return site_id, location, settings
    if config.states("target.ground"):
        # The user has said which ground other places are on, so only the nearest site can cast doubt on it.
        by_distance = [(site, site_km) for site, site_km in by_distance[:1] if site_km <= _NEIGHBOUR_KM]
    for site, site_km in by_distance:
        if values := _own_values(site.settings, settings):
            facts = {"table": file.name, "ground": settings.ground, "id": site.id, "distance": round(site_km, 2)}
            return site_id, location.with_notes(Note("not_listed", {**facts, "values": values})), settings
    return site_id, location, settings


def _same_site(by_distance: list[tuple[ListedSite, float]], file: Path) -> tuple[ListedSite, float] | None:
    """The listed site that a place is at, and its distance in km. `by_distance` has the nearest first."""
    for reach_km in (_SAME_POINT_KM, _SAME_SITE_KM):
        sites = [site for site, site_km in by_distance if site_km <= reach_km]
        if any(site.settings != sites[0].settings for site in sites):
            raise RockmotionError(
                f"{file}: the sites {listing([site.id for site in sites])} are all at this place, with different "
                "values. Name one by its ID."
            )
        if sites:
            return by_distance[0]
    return None


def _own_values(of_row: TargetSettings, of_config: TargetSettings) -> tuple[str, ...]:
    """The keys that a row has changed, such as `target.ground = C`."""
    changed = {key: value for key, value in of_row if value and value != getattr(of_config, key)}
    return tuple(f"target.{key} = {Path(value).name if key == 'file' else value}" for key, value in changed.items())


def _distances_km(lon: float, lat: float, listed: list[ListedSite]) -> Floats:
    positions = np.array([site.location.wgs84 for site in listed if site.location.position]).reshape(-1, 2)
    return distance_km(lon, lat, *positions.T)


def _list_file(config: Config) -> Path:
    return Path(config.sites or config.target.file or "")
