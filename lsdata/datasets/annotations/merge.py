"""One recording's events from two sources: the manifest and a label file."""

import re
from collections.abc import Sequence

from lsdata.datasets.annotations.marks import together
from lsdata.datasets.cohort import Entry, Event
from lsdata.datasets.options import Options
from lsdata.datasets.vocabulary import LETTERS, PHASES, UNLABELLED, label_key

_BARE_CYCLE = re.compile(rf"{UNLABELLED}|(respiratory |breath |breathing )?(cycle|breath)[ _]?\d*")


def merge_events(entries: Sequence[Entry], marks: Sequence[list[Event]], options: Options) -> list[Entry]:
    """Marked events are finer than a label for the whole recording, which becomes `record_label`.

    Cycles that have only times take that label. It stays an event where no marks say what was heard.
    """
    joined = []
    for entry, marked in zip(entries, marks, strict=True):
        known = {repr(event[:3]) for event in entry.events}
        joined.append([*entry.events, *(event for event in marked if repr(event[:3]) not in known)])
    joined = _with_letters_read(joined)

    def is_bare(event: Event) -> bool:
        return event.is_timed and bool(_BARE_CYCLE.fullmatch(label_key(options.label(event.original_label))))

    def says_sound(event: Event) -> bool:
        label = options.words.get(label_key(event.original_label)) or event.label
        label = label or options.label(event.original_label)
        return event.is_timed and not is_bare(event) and label not in (*PHASES, "artifact")

    sounds_are_marked = any(says_sound(event) for events in joined for event in events)
    merged = []
    for entry, marked, events in zip(entries, marks, joined, strict=True):
        whole = [event.original_label for event in events if not event.is_timed]
        inherits = any(map(is_bare, events)) and not any(map(says_sound, events))
        if whole and (inherits or any(event.is_timed for event in marked)):
            label = together(whole, options)[0]
            entry = entry._replace(columns={**entry.columns, "record_label": label})
            if inherits:
                events = [e._replace(original_label=label) if is_bare(e) else e for e in events]
            if inherits or sounds_are_marked:
                events = [event for event in events if event.is_timed]
        merged.append(entry._replace(events=events))
    return merged


def _with_letters_read(cohort: list[list[Event]]) -> list[list[Event]]:
    """I, E and D as HF_Lung uses them, unless other letters show that they are grades."""
    words = {label_key(event.original_label) for events in cohort for event in events if event.is_timed}
    if words & set("abfgh"):
        return cohort
    return [
        [
            event._replace(label=LETTERS.get(label_key(event.original_label).upper(), event.label))
            if event.is_timed
            else event
            for event in events
        ]
        for events in cohort
    ]
