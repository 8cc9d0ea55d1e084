"""An event's solutions, each with where it came from."""

from typing import Any

import numpy as np

from catalogs.models import Event
from catalogs.numerics.energy_class import complete_sizes


def solution_history(event: Event) -> list[dict[str, Any]]:
    """Newest first. `is_final` marks the one that counts now."""
    solutions = list(event.solutions.committed().order_by("-id").values())
    notes = dict(
        event.catalog.revisions.filter(number__in=[s["revision"] for s in solutions]).values_list(
            "number", "note"
        )
    )
    final = next(solution for solution in solutions if solution["final"])
    return [
        solution | {"is_final": solution is final, "note": notes[solution["revision"]]}
        for solution in solutions
    ]


def derived_sizes(solution: dict[str, Any], scale: str) -> dict[str, float]:
    """The magnitude or class that the solution lacks and the scale supplies."""
    names = ("magnitude", "energy_class")
    magnitude, energy_class = (np.array([solution[name]], dtype=np.float64) for name in names)
    sizes = zip(names, complete_sizes(magnitude, energy_class, scale), strict=True)
    return {name: float(size[0]) for name, size in sizes if solution[name] is None and not np.isnan(size[0])}
