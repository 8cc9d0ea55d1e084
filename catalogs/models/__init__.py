from catalogs.models.catalog import Catalog, ClassScale, Declustering, Revision
from catalogs.models.events import Alias, Event, Membership, Solution, Supplement
from catalogs.models.feeds import Feed, Sync
from catalogs.models.quality import Action, Finding
from catalogs.models.uploads import ColumnChoice, Upload

__all__ = [
    "Action",
    "Alias",
    "Catalog",
    "ClassScale",
    "ColumnChoice",
    "Declustering",
    "Event",
    "Feed",
    "Finding",
    "Membership",
    "Revision",
    "Solution",
    "Supplement",
    "Sync",
    "Upload",
]
