"""One review: what is on offer, and what each person has made of it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from swrnet.events.events import Events
from swrnet.review.traces import Traces
from swrnet.review.votes import (
    Ballot,
    Offer,
    Span,
    Vote,
    VoteFolder,
    as_intervals,
    as_spans,
    keep_apart,
)


@dataclass(eq=False)
class Review:
    """`shown_s` are those of the offer's candidates that are put to the vote."""

    folder: VoteFolder
    offer: Offer
    shown_s: list[Span]
    traces: Traces
    artefacts: Events = field(default_factory=Events)
    _offered_to: set[str] = field(default_factory=set, init=False)

    def describe(self) -> dict[str, Any]:
        recording = self.folder.recording
        others_s = {*self.offer.candidates_s, *self.offer.agreed_s} - set(self.shown_s)
        reasons = np.asarray(self.artefacts.columns.get("reason", [])).tolist()
        return {
            "recording_id": self.folder.recording_id,
            "name": recording.name,
            "duration_s": recording.duration_s,
            "others_s": sorted(others_s),
            "artefacts": list(zip(as_spans(self.artefacts), reasons, strict=True)),
            **self.traces.describe(),
        }

    def list_for(self, person: str) -> list[dict[str, Any]]:
        """A vote from an earlier review stands in for the candidates that it overlaps."""
        votes, shown = self._ballot(person).standing(), as_intervals(self.shown_s)
        wanted = shown.overlaps(as_intervals(vote.candidate_s for vote in votes))
        entries = [v.model_dump(mode="json") for v, keep in zip(votes, wanted, strict=True) if keep]
        entries += [
            {"candidate_s": span_s, "status": "unreviewed", "edges_s": span_s, "at": None}
            for span_s in self.shown_s
        ]
        return [entries[index] for index in keep_apart(entry["candidate_s"] for entry in entries)]

    def cast(self, person: str, vote: Vote) -> None:
        """The offer goes with a person's first vote, so that their file alone tells the whole."""
        known = person in self._offered_to or self.offer in self._ballot(person).offers
        self.folder.append(person, [vote] if known else [self.offer, vote])
        self._offered_to.add(person)

    def _ballot(self, person: str) -> Ballot:
        return self.folder.read(only=person).get(person, Ballot())
