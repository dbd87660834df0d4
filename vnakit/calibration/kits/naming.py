"""Names for imported standards, which other programs allow to repeat."""

from typing import Any


def with_distinct_names(standards: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Number the second and later standards of one kind and sex that share a name."""
    taken: set[tuple[str, str, str | None]] = set()
    renamed = []
    for standard in standards:
        name = stem = standard["name"].strip() or standard["kind"]
        number = 1
        while (identity := (name.casefold(), standard["kind"], standard.get("sex"))) in taken:
            number += 1
            name = f"{stem} ({number})"
        taken.add(identity)
        renamed.append(standard | {"name": name})
    return renamed
