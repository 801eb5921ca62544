"""Gives every station a name that no other has."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from hvmap.recordings.files import File
from hvmap.recordings.text import common_start
from hvmap.recordings.visits import name_without_component


def stamp(time_s: float) -> str:
    return f"{datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time_s):%Y%m%dT%H%M}"


def common_stem(files: Sequence[File]) -> str:
    """What a station's files are called, without component and extension."""
    if len(files) == 1:
        return files[0].stem
    stems = {File(Path(name_without_component(file)), 0, 0).stem for file in files}
    shared = common_start(sorted(stems))
    # The first digits of differing numbers are no part of the name.
    shared = re.sub(r"\d+$", "", shared) if len(stems) > 1 else shared
    return re.sub(r"([-_.])[-_.]+", r"\1", shared).strip("-_. ")


def unique_names(choices: Sequence[Sequence[str]]) -> list[str]:
    """For each station the first of its choices that no other station wants; failing all, a numbered one."""
    names = [""] * len(choices)
    taken: set[str] = set()
    for rank in range(max(map(len, choices), default=0)):
        wishes = {
            number: wished[rank]
            for number, wished in enumerate(choices)
            if not names[number] and rank < len(wished) and wished[rank]
        }
        demand = Counter(wish.casefold() for wish in wishes.values())
        for number, wish in wishes.items():
            if demand[wish.casefold()] == 1 and wish.casefold() not in taken:
                names[number] = wish
                taken.add(wish.casefold())
    serials: Counter[str] = Counter()
    for number, wished in enumerate(choices):
        base = next(filter(None, wished), "station")
        while not names[number]:
            serials[base] += 1
            if (name := f"{base}_{serials[base]}").casefold() not in taken:
                names[number] = name
                taken.add(name.casefold())
    return names
