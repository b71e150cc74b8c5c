"""What the operator is told when some nodes have no set."""

from collections import defaultdict
from collections.abc import Sequence

from rockmotion.base.errors import RockmotionError, listing
from rockmotion.flatfile.model import Flatfile
from rockmotion.flatfile.screening import removed_by_test
from rockmotion.planning.cover import Cover

_KEY_TO_RELAX = {
    "site": "screening.min_vs30 (below 800 is not for design)",
    "magnitude": "screening.magnitude",
    "magnitude_type": "screening.magnitude_types",
    "distance": "screening.distance_km",
    "depth": "screening.max_depth_km",
    "no_waveform": "records.without_waveform",
}


def no_set_error(failed: Sequence[Cover], flatfile: Flatfile, is_partial: bool) -> RockmotionError:
    nodes: dict[int, list[str]] = defaultdict(list)
    for cover in failed:
        nodes[cover.zone.return_period] += [node.id for node in cover.left]
    library, settings = failed[0].library, failed[0].config.selection
    removed = removed_by_test(flatfile.rows)
    count = sum(map(len, nodes.values()))
    relax = ["selection.scale_factor", *(_KEY_TO_RELAX[test] for test in removed if test in _KEY_TO_RELAX)]
    relax += ["selection.method (refined)"] * (settings.method != "refined")
    relax += ["selection.anchor (auto)"] * (settings.anchor != "auto")
    relax += ["selection.max_member_delta"] * bool(settings.max_member_delta)
    lines = [
        f"No compliant set was found for {'at least ' * is_partial}{count:,} archives, so none was written.",
        *(f"  Nodes at {years} years: {listing(ids, 12)}" for years, ids in nodes.items()),
        f"  Best miss: {_best_miss(failed)}.",
        f"  Candidates: {len(library.members):,}, from {len(set(library.sequences.tolist()))} sequences "
        f"and {len(set(library.stations.tolist()))} stations; a set needs {settings.set_size} of each.",
        "  Removed by each test (see rejected.csv): "
        f"{', '.join(f'{test} {n:,}' for test, n in removed.items()) or 'none'}.",
        f"  Add records, or relax {', '.join(relax)}.",
    ]
    return RockmotionError("\n".join(lines))


def _best_miss(failed: Sequence[Cover]) -> str:
    misses = [
        (
            scaled.max_misfit - scaled.min_misfit,
            cover.zone.return_period,
            node.id,
            scaled.failure or cover.best_miss.refusal,
        )
        for cover in failed
        if cover.best_miss
        for node, scaled in cover.best_miss.scalings.items()
        if node.id not in cover.archives
    ]
    if not misses:
        return "none, because too few sequences or stations are within the limits on the factor to fill a set"
    _, years, node_id, cause = min(misses)
    return f"node {node_id} at {years} years, where {cause}"
