"""What made a stored curve. Counts are added only where this is equal, and old records are read in today's terms."""

from dataclasses import asdict, dataclass

from turbo_eq.inputs.behaviour import PLAIN, Behaviour

_LATER_OPTIONS = {
    "ut-amp": {"output": "amp", "calibrate": "false"},
    "ep": {"calibrate": "false"},
}
"""By equalizer, the options that it has gained since release 0.1.0, in order, with the values that held before."""


@dataclass(frozen=True)
class Identity:
    equalizer: str  # with every option filled in; for a user's class, its name and digest
    behaviour: Behaviour = PLAIN  # as far as it has any effect

    @classmethod
    def stored(cls, equalizer: str, behaviour: Behaviour) -> "Identity":
        """From a record of any release. An option that it lacks has the meaning that it had then."""
        name, *parts = equalizer.split(":")
        given = {part.partition("=")[0] for part in parts}
        later = [f"{key}={value}" for key, value in _LATER_OPTIONS.get(name, {}).items() if key not in given]
        return cls(":".join([equalizer, *later]), behaviour)

    def contrast(self, other: "Identity") -> str:
        """In a few words, what sets this one apart from `other`."""
        (name, *parts), (other_name, *other_parts) = self.equalizer.split(":"), other.equalizer.split(":")
        if name != other_name:
            words = ["earlier" if "#" in name else name]
        else:
            words = [part for part in parts if part not in other_parts]
        theirs = asdict(other.behaviour)
        differing = ((key, value) for key, value in asdict(self.behaviour).items() if value != theirs[key])
        words += [f"{key.replace('_', '-')}={str(value).lower().removesuffix('.0')}" for key, value in differing]
        return ", ".join(words) or "earlier"
