"""The few lines that close a run."""

from collections.abc import Sequence

from rockmotion.planning.model import Plan
from rockmotion.planning.statistics import Statistics
from rockmotion.planning.store import Run


def plan_summary(run: Run, plans: Sequence[Plan], outcome: Sequence[str]) -> str:
    """`outcome` says what was written, and where."""
    overall = Statistics.of(archive for plan in plans for archive in plan.archives)
    lines = [
        f"{run.name}: {overall.count:,} archives, from {run.candidates:,} candidates in {run.sequences} sequences",
        "     TR  archives  zones   sets  mean misfit      lowest / highest       factors  in 2/3 to 1.5",
    ]
    for plan in plans:
        s, zones = Statistics.of(plan.archives), {record_set.zone for record_set in plan.sets.values()} - {0}
        lines.append(
            f"  {plan.return_period:5}  {s.count:8,}  {len(zones):5}  {len(plan.sets):5}  {100 * s.misfit.mean:9.1f} %"
            f"  {100 * s.min_misfit:+8.2f} / {100 * s.max_misfit:+6.2f} %  {s.factor.least:5.2f} to "
            f"{s.factor.most:4.2f}"
            f"  {100 * s.share_near_recorded:10.0f} %"
        )
    lines.append(
        f"  Worst mean misfit {100 * overall.misfit.most:.1f} %; largest δ of one member "
        f"{overall.max_member_delta:.2f}."
    )
    lines += [f"  {line}" for line in (*outcome, *(f"Note: {note}" for note in run.notes))]
    if run.not_for_design:
        lines.append(f"  {design_warning(run.not_for_design)}")
    return "\n".join(lines)


def design_warning(reasons: Sequence[str]) -> str:
    return f"NOT FOR DESIGN: {'; '.join(reasons)}."
