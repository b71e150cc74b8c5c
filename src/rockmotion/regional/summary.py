"""The figures by which a plan is judged, as the published reports give them, and the few lines that close a run."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rockmotion.base.notes import Note
from rockmotion.base.units import Floats
from rockmotion.codes.registry import CODES
from rockmotion.output.credits import credits_for
from rockmotion.regional.stored_plan import Run
from rockmotion.selection.plan import Archive, Plan, Record, records_of
from rockmotion.sites.italy.area import Area
from rockmotion.texts.words import terminal_lines

NO_MARGIN = (
    "With no selection.margin, the limits are held only at periods 1 % apart. Between those, a mean that touches the "
    "tolerance can pass it by some tenths of a point. Set selection.margin to 0.005 to hold them at every period; "
    "that changes the zips."
)


@dataclass(frozen=True)
class Spread:
    """The least, the mean and the greatest of some values."""

    least: float
    mean: float
    most: float

    @classmethod
    def of(cls, values: Floats | list[float]) -> "Spread":
        return cls(float(np.min(values)), float(np.mean(values)), float(np.max(values)))


@dataclass(frozen=True)
class Statistics:
    """The fit and the scale factors of some archives, taken together."""

    count: int
    misfit: Spread
    """The spread of the archives' mean misfits."""
    min_misfit: float
    max_misfit: float
    max_member_delta: float
    max_member_excess: float
    sf1: Spread
    sf2: Spread
    factor: Spread
    """The spread of the final scale factors."""
    share_with_sf2: float
    """The share of the archives whose SF2 is not 1."""
    share_near_recorded: float
    """The share of the final scale factors that lie between 2/3 and 1.5."""
    mean_pga: Spread | None
    """The spread of the sets' mean PGA over that of their target spectra; None if those have no PGA."""

    @classmethod
    def of(cls, archives: Iterable[Archive]) -> "Statistics":
        scalings = [archive.scaling for archive in archives]
        factors = np.array([scaled.factors for scaled in scalings])
        pga_ratios = [scaled.mean_pga_ratio for scaled in scalings if scaled.mean_pga_ratio is not None]
        return cls(
            count=len(scalings),
            misfit=Spread.of([scaled.mean_misfit for scaled in scalings]),
            min_misfit=min(scaled.min_misfit for scaled in scalings),
            max_misfit=max(scaled.max_misfit for scaled in scalings),
            max_member_delta=max(scaled.max_member_delta for scaled in scalings),
            max_member_excess=max(max(scaled.member_excess) for scaled in scalings),
            sf1=Spread.of([scaled.sf1 for scaled in scalings]),
            sf2=Spread.of([scaled.sf2 for scaled in scalings]),
            factor=Spread.of(factors),
            share_with_sf2=float(np.mean([scaled.sf2 != 1 for scaled in scalings])),
            share_near_recorded=float(np.mean((factors >= 2 / 3) & (factors <= 1.5))),
            mean_pga=Spread.of(pga_ratios) if pga_ratios else None,
        )


def most_used(plans: Sequence[Plan]) -> tuple[Record, float]:
    """The recording that most archives hold, and their share. If it were withdrawn, all of those would change."""
    counts, records = Counter[str](), {}
    for plan in plans:
        for set_id, archives in plan.by_set().items():
            for record in plan.members_of(set_id):
                counts[record.row.recording_key] += len(archives)
                records[record.row.recording_key] = record
    key, count = counts.most_common(1)[0]
    return records[key], count / sum(len(plan.archives) for plan in plans)


def credits_of_run(run: Run, area: Area, plans: Sequence[Plan]) -> dict[str, Note]:
    """The credits for the run's records, hazard and boundaries."""
    return credits_for(
        records_of(plans), area.hazard_origin, boundaries=area.is_italian, is_conditional=run.criteria.is_conditional
    )


def plan_summary(run: Run, plans: Sequence[Plan], outcome: Sequence[str]) -> str:
    """The lines that close a run. `outcome` says what was written, and where."""
    overall = Statistics.of(archive for plan in plans for archive in plan.archives)
    lines = [
        f"{run.name}: {overall.count:,} archives, from {run.candidates:,} candidates in {run.sequences} sequences",
        "     TR  archives  zones   sets  mean misfit      lowest / highest scale factors  in 2/3 to 1.5",
    ]
    for plan in plans:
        s, zones = Statistics.of(plan.archives), {zone_set.zone for zone_set in plan.sets.values()} - {0}
        lines.append(
            f"  {plan.return_period:5}  {s.count:8,}  {len(zones):5}  {len(plan.sets):5}  {100 * s.misfit.mean:9.1f} %"
            f"  {100 * s.min_misfit:+8.2f} / {100 * s.max_misfit:+6.2f} %"
            f"  {s.factor.least:5.2f} to {s.factor.most:4.2f}  {100 * s.share_near_recorded:10.0f} %"
        )
    lines.append(
        f"  Worst mean misfit {100 * overall.misfit.most:.1f} %; largest δ of one record "
        f"{overall.max_member_delta:.2f}."
    )
    record, share = most_used(plans)
    line = f"  The most used recording, that of {record.row.file_name}, is in {100 * share:.0f} % of the archives."
    if pga := overall.mean_pga:
        line += f" Mean PGA is {pga.least:.2f} to {pga.most:.2f} times the target's."
    lines.append(line)
    if not run.criteria.margin:
        lines.append(f"  {NO_MARGIN}")
    remarks = CODES[run.criteria.code].remarks(run.criteria, plans[0].archives[0].site.target)
    lines += [f"  {line}" for line in (*outcome, *terminal_lines([*remarks, *run.notes, *run.not_for_design]))]
    return "\n".join(lines)
