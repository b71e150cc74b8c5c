"""Things that turn out to be one and the same."""

from collections.abc import Hashable


class Groups:
    """Disjoint sets: after `join(a, b)`, both have a's leader."""

    def __init__(self) -> None:
        self._parent: dict[Hashable, Hashable] = {}

    def leader(self, item: Hashable) -> Hashable:
        while (parent := self._parent.get(item, item)) != item:
            self._parent[item] = item = self._parent.get(parent, parent)
        return item

    def join(self, first: Hashable, second: Hashable) -> None:
        self._parent[self.leader(second)] = self.leader(first)
