"""Say whose each column is: a portfolio's, a model's, or everyone's."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from tailcheck._base.errors import listing, quoted
from tailcheck._base.grouping import group_by
from tailcheck._reading.dataset import SeriesKey
from tailcheck._reading.headers.choosing import portfolio_in
from tailcheck._reading.headers.matching import OUTCOMES, PITS, Role, words_of
from tailcheck._records.run import doubt

_FORECASTS = {"var", "es", "hit", *PITS}


def is_testable(kinds: Collection[str]) -> bool:
    distinct = {"pnl" if kind in OUTCOMES else kind for kind in kinds}
    return bool(distinct & {"hit", *PITS} or (distinct - {"var", "es"} and len(distinct) > 1))


class Owners:
    """The measure columns of a run, by the name in their headers.

    A name with its own P&L is a portfolio. One that shares a P&L is a model.
    """

    def __init__(self, roles: Mapping[str, Role], desks: Collection[str], for_tests: bool) -> None:
        """`desks` are the names in portfolio columns, which a file without one may use too."""
        self._roles, self._desks, self._for_tests = roles, desks, for_tests
        self._members = group_by(roles, lambda address: roles[address].name)
        self._bare = self._members.pop(None, [])
        with_pnl = [name for name in self._members if name and self._kinds_of(name) & OUTCOMES]
        self._portfolios = {words_of(name): name for name in (*desks, *with_pnl)}
        self._parents = {name: self._parent_of(name) for name in self._members if name}
        self._var_models: dict[str | None, int] = defaultdict(int)
        for name, parent in self._parents.items():
            self._var_models[parent] += "var" in self._kinds_of(name)
        self._has_forecasts = bool(self._kinds(roles) & _FORECASTS)
        self.by_address: dict[str, SeriesKey] = {}
        """The columns that are used."""

        self.warnings: list[str] = []
        self._assign()

    def _kinds(self, addresses: Iterable[str]) -> set[str]:
        return {self._roles[address].kind for address in addresses}

    def _own(self, name: str | None) -> list[str]:
        return self._bare if name is None else self._members.get(name, [])

    def _kinds_of(self, name: str | None) -> set[str]:
        return self._kinds(self._own(name))

    def _parent_of(self, name: str) -> str | None:
        kinds = self._kinds_of(name)
        if kinds & OUTCOMES or name in self._desks or not self._for_tests:
            return None
        parent = portfolio_in(name, self._portfolios)
        stands_alone = is_testable(kinds) and "var" in self._kinds_of(parent)
        return None if stands_alone else parent

    def _suffices(self, name: str | None) -> bool:
        """Whether it has forecasts of its own, beside which others are only for information."""
        kinds, models = self._kinds_of(name), self._var_models[name]
        if not self._for_tests:
            return bool(kinds)
        if not is_testable(kinds):
            return False
        return bool(kinds & {"var", *PITS}) or models == 0

    def _can_be_tested(self, name: str) -> bool:
        """With what it shares. A further P&L or volatility beside the models is no series."""
        own, parent = self._kinds_of(name), self._parents[name]
        shared = (self._kinds_of(parent) | self._kinds_of(None)) - {"hit"}
        if self._var_models[None] and not own & _FORECASTS:
            shared -= {"es"}
        has_forecast = bool((own | shared) & _FORECASTS) or not self._has_forecasts
        return is_testable(own) or (has_forecast and is_testable(own | shared))

    def _assign(self) -> None:
        used, passed_over, alone = [], [], []
        bare_suffices, parents = self._suffices(None), set(self._parents.values())
        for name, parent in self._parents.items():
            own = self._members[name]
            is_alias = parent is not None and words_of(parent) == words_of(name)
            is_beside = bare_suffices or (parent and not is_alias and self._suffices(parent))
            if any(self._roles[address].is_mapped for address in own):
                used.append(name)
            elif is_beside:
                passed_over += own
            elif not self._for_tests or name in parents or self._can_be_tested(name):
                used.append(name)
            elif self._kinds(own) & {*OUTCOMES, *_FORECASTS}:
                alone += [repr(address) for address in own]
        if alone:
            self.warnings.append(f"Not used, for want of a P&L or a forecast: {listing(alone)}.")
        self._warn_of(passed_over)
        for name in used:
            self.by_address |= dict.fromkeys(self._members[name], self._key(name))
        for parent in dict.fromkeys([None, *self._parents.values()]):
            if not self._suffices(parent):
                self._withdraw_forecasts_of_unknown_model(parent)
        self.by_address |= dict.fromkeys(self._bare, SeriesKey())
        if used and not bare_suffices:
            self._withdraw_unneeded_pnl(used)

    def _key(self, name: str) -> SeriesKey:
        if (parent := self._parents[name]) is not None:
            if words_of(parent) == words_of(name):
                return SeriesKey(parent)
            model = name[len(parent) :] if name.startswith(parent) else name.removesuffix(parent)
            return SeriesKey(parent, model.strip(" _.:/|-"), name)
        shares_pnl = self._kinds_of(None) & OUTCOMES and not self._kinds_of(name) & OUTCOMES
        is_model = self._for_tests and shares_pnl and name not in self._desks
        return SeriesKey(model=name) if is_model else SeriesKey(name)

    def _withdraw_forecasts_of_unknown_model(self, name: str | None) -> None:
        """A lone "Breach" beside two models belongs to one of them, and nothing says which."""
        if self._var_models[name] < 2:
            return
        kinds = {"hit", "es"} if self._kinds_of(name) & OUTCOMES else {"hit"}
        doubtful = [address for address in self._own(name) if self._roles[address].kind in kinds]
        for address in doubtful:
            self.by_address.pop(address, None)
            self.warnings.append(f"{address!r} does not say whose it is, and was not used.")
        self._bare = [address for address in self._bare if address not in doubtful]

    def _withdraw_unneeded_pnl(self, used: list[str]) -> None:
        if all(self._parents[name] or self._kinds_of(name) & OUTCOMES for name in used):
            for address in self._bare:
                if self._roles[address].kind in OUTCOMES and not self._desks:
                    del self.by_address[address]

    def _warn_of(self, passed_over: list[str]) -> None:
        forecasts = [each for each in passed_over if self._roles[each].kind in {"var", *PITS}]
        forecasts = [each for each in forecasts if not {"stressed", "stress"} & {*words_of(each)}]
        if forecasts and self._for_tests:
            problem = "Not tested, since other columns make a backtest by themselves"
            meaning = f"{forecasts[0]!r} is a series of its own"
            fix = self._roles[forecasts[0]].fix(forecasts[0], meaning)
            self.warnings.append(doubt(f"{problem}: {quoted(forecasts)}.", fix))
