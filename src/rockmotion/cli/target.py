"""`rockmotion target`: a site's target spectrum, as a table or as JSON."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rockmotion.base.errors import RockmotionError
from rockmotion.cli.options import SiteOptions, periods_in, with_site_options

if TYPE_CHECKING:
    from rockmotion.sites.site import Site


@with_site_options
def target(
    options: SiteOptions,
    periods: Annotated[str, typer.Option(help="In s, such as 0,0.2,1 [default: round ones, and the corners].")] = "",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")] = False,
) -> None:
    """Print a target spectrum: its parameters, the nodes behind it, and ordinates. Needs no records."""
    from rockmotion.one_site.resolving import resolve_request
    from rockmotion.targets.target import target_json
    from rockmotion.texts.words import ENGLISH, terminal_lines

    asked_s = [period_s for _, period_s in periods_in(periods)]
    if not all(0 <= period_s <= 100 for period_s in asked_s):
        raise RockmotionError(f"--periods is '{periods}'. Give periods in s, such as 0,0.2,1.")
    asked = resolve_request(options.request())
    site, years, notes = asked.site, asked.return_period, asked.notes_on_the_target
    shown = target_json(site.target, asked_s or None) | {"notes": [ENGLISH.note(note) for note in notes]}
    if outside := [period for period, sa_g in zip(shown["periods_s"], shown["sa_g"], strict=True) if sa_g is None]:
        first_s, last_s = site.target.span_s
        raise RockmotionError(
            f"--periods asks for {outside[0]:g} s, but the target spectrum holds only from {first_s:g} to {last_s:g} "
            "s and is not extrapolated. Leave that period out."
        )
    if as_json:
        print(json.dumps(_site_json(site, years) | shown, indent=2))
    else:
        print(*_lines(site, asked.config.selection.code, years, shown), *terminal_lines(notes), sep="\n")


def _site_json(site: "Site", years: float | None) -> dict[str, Any]:
    shown: dict[str, Any] = {"place": site.location.title or site.id}
    if site.location.position:
        shown["lon"], shown["lat"] = site.location.wgs84
    shown["return_period"] = years
    if site.scenario:
        shown["scenario"] = {key: value for key, value in vars(site.scenario).items() if key != "bins"}
    return shown


def _lines(site: "Site", code: str, years: float | None, shown: dict[str, Any]) -> list[str]:
    from rockmotion.output.terminal import target_lines

    location, lines = site.location, []
    if location.position:
        lon, lat = location.wgs84
        lines.append(f"Site: {location.title}, at longitude {lon:.5f}° and latitude {lat:.5f}° (WGS84)")
    elif location.title:
        lines.append(f"Site: {location.title}")
    if years:
        lines.append(f"Return period: {years:g} years")
    columns = {"T (s)": shown["periods_s"], "Sa (g)": shown["sa_g"]}
    if "sigma_ln" in shown:
        columns["σ ln Sa"] = shown["sigma_ln"]
    lines += [*target_lines(site, code, with_meanings=True), "", "".join(f"{heading:>10}" for heading in columns)]
    return lines + ["".join(f"{value:10.5f}" for value in row) for row in zip(*columns.values(), strict=True)]
