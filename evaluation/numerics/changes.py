"""What differs between two revisions of a catalog."""

import numpy as np

from catalogs.numerics.snapshot import Snapshot

_JUDGED = ("name", "time", "longitude", "latitude", "depth_km", "magnitude", "energy_class", "is_earthquake")


def changed_events(old: Snapshot, new: Snapshot) -> Snapshot:
    """Those added, removed or changed, in both their states and in no order."""
    _ids, before, after = np.intersect1d(old.event_id, new.event_id, assume_unique=True, return_indices=True)
    is_same = np.ones(len(before), dtype=bool)
    for name in _JUDGED:
        was, now = getattr(old, name)[before], getattr(new, name)[after]
        is_same &= (was == now) | ((was != was) & (now != now))
    parts = [
        each.take(np.delete(np.arange(len(each)), kept[is_same])).columns()
        for each, kept in ((old, before), (new, after))
    ]
    return Snapshot(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
