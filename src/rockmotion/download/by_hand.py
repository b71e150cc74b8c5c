"""The list of waveforms that the operator must fetch, from databases that need a login."""

from collections.abc import Sequence

from rockmotion.records.model import K_NET, KIK_NET, NGA_WEST2, Metadata

_RSNS_A_SEARCH = 100


def instructions(recordings: Sequence[Metadata], folder: str) -> str:
    lines = [f"The chosen sets need {len(recordings)} recordings that are not here yet."]
    rsns = sorted((str(r.record_id) for r in recordings if r.database == NGA_WEST2), key=lambda rsn: (len(rsn), rsn))
    if rsns:
        lines.append(
            "  PEER (ngawest2.berkeley.edu): paste each line into the field RSN(s), and download the "
            "time series unscaled."
        )
        lines += [
            f"    {','.join(rsns[start : start + _RSNS_A_SEARCH])}" for start in range(0, len(rsns), _RSNS_A_SEARCH)
        ]
    for database in sorted({str(r.database) for r in recordings} - {NGA_WEST2}):
        is_nied = database in (KIK_NET, K_NET)
        lines.append(f"  {database} (NIED, kyoshin.bosai.go.jp), in ASCII format:" if is_nied else f"  {database}:")
        lines += sorted(
            f"    station {r.station}, event {r.event_id or r.event_name} ({r.event_time or 'no date'} UTC)"
            for r in recordings
            if r.database == database
        )
    lines.append(f"  Put the downloads, as they arrive, in {folder} and run the same command again.")
    lines.append("  List any that you cannot get under screening.exclude.records, and others will be chosen.")
    return "\n".join(lines)
