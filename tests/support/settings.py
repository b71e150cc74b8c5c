"""Configs, criteria, sites and notes, made in a line."""

from pathlib import Path

from rockmotion.config.resolve import resolve
from rockmotion.config.selection import Selection
from rockmotion.one_site.request import Request
from rockmotion.one_site.resolving import resolve_request
from rockmotion.selection.search.problem import SearchOptions
from rockmotion.sites.italy.places import find_in_italy
from rockmotion.sites.location import GivenAs, Location
from rockmotion.sites.site import Site
from rockmotion.texts.words import ENGLISH


def config_with(**sections):
    return resolve({"return_periods": [475], "records": {"sources": ["."]}, **sections}, Path.cwd())


def criteria_with(**selection):
    return config_with(selection=selection, archive={"layout": "lombardia"}).selection.criteria


def search_with(**keys):
    return SearchOptions.of(Selection(**keys))


def site_with(site_id, target):
    return Site(site_id, Location(GivenAs.LISTED, (11.0, 44.0), id=site_id), target)


def site_for(keys, place=None, years=None, **request):
    """The site that `rockmotion target` finds with these dotted keys."""
    return resolve_request(Request(place or "", years, keys, **request)).site


def point_at(lon, lat, datum="WGS84"):
    return find_in_italy((lon, lat), datum=datum.upper())


def said(notes):
    """One note or several in English. None is an empty text."""
    if isinstance(notes, list | tuple):
        return [ENGLISH.note(note) for note in notes]
    return ENGLISH.note(notes) if notes else ""
