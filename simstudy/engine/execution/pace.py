"""How many replicates go into one batch. Results do not depend on it."""

from dataclasses import dataclass, replace

LARGEST_BATCH = 1000
GROWTH = 16
# A batch is large enough once the cost of the call itself is a tenth of its time.
_WORK_PER_CALL = 9


@dataclass(frozen=True)
class Pace:
    """The speed of the latest batch, and the size of the next.

    Attributes
    ----------
    size : of the next batch.
    per_call, per_replicate : a batch's seconds, as a straight line in its size.
    latest : the size and seconds of this cell's latest batch.
    """

    size: int = 1
    per_call: float = 0.0
    per_replicate: float = 0.0
    latest: tuple[int, float] | None = None

    def seconds_for(self, replicates: int) -> float:
        return self.per_call + self.per_replicate * replicates

    def in_new_cell(self, cautious: bool, seconds: float) -> "Pace":
        """A cautious start is with one replicate, unless calls are too dear for that."""
        restart = cautious and self.per_call < seconds / 100
        return replace(self, size=1 if restart else self.size, latest=None)

    def after(self, count: int, spent: float, seconds: float, has_classes: bool) -> "Pace":
        """The pace after `count` replicates took `spent`, where a batch should take `seconds`.

        Only a class can have a cost for each call. It shows in two batches of different sizes.
        """
        spent = max(spent, 1e-6)
        per_call, wanted = min(self.per_call, spent), seconds * count / spent
        if has_classes and self.latest is not None:
            (few, quick), (many, slow) = sorted([self.latest, (count, spent)])
            if many >= 2 * few:
                slope = max(0.0, (slow - quick) / (many - few))
                per_call = max(0.0, min(quick - slope * few, spent))
        elif has_classes and count == 1:
            wanted = max(wanted, 2)
        per_replicate = max(spent - per_call, 1e-9) / count
        wanted = max(wanted, _WORK_PER_CALL * per_call / per_replicate)
        size = min(wanted, max(GROWTH * count, self.size), LARGEST_BATCH)
        return Pace(max(1, int(size)), per_call, per_replicate, (count, spent))
