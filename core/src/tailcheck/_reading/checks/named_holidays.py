"""The holidays of a market or a country, from the package `holidays`."""

from difflib import get_close_matches
from importlib import metadata

from tailcheck._base.errors import TailcheckError, nearest


def holidays_named(name: str, years: range) -> tuple[str, ...]:
    """For a market such as NYSE, a country such as JP or Japan, or a region such as GB-ENG.

    A country's bank holidays count too: 31 December is one in Japan, but is no public holiday.
    """
    import holidays
    from holidays.registry import COUNTRIES, FINANCIAL

    spellings = (*COUNTRIES.values(), *FINANCIAL.values())
    known = {each.upper(): each for of_one_place in spellings for each in of_one_place}
    place, _, region = name.upper().replace(" ", "").partition("-")
    if place not in known:
        close = get_close_matches(place, known, n=1, cutoff=0.8)
        raise TailcheckError(
            f"the holidays {name!r} are neither a file nor a known market or country. "
            + (f"Did you mean {known[close[0]]!r}? " if close else "")
            + "Give a file, or a code such as NYSE, XLON, XJPX, ECB, DE or GB-ENG."
        )
    source = getattr(holidays, known[place])
    whole = source()
    by_code = {each.upper(): each for each in whole.subdivisions}
    if region and region not in by_code:
        raise TailcheckError(f"{place} has no region {region!r}. {nearest(region, by_code)}")
    categories = [each for each in ("public", "bank") if each in whole.supported_categories]
    found = source(years=years, subdiv=by_code.get(region), categories=categories)
    return tuple(day.isoformat() for day in sorted(found))


def remark_on(name: str, years: range) -> str:
    return (
        f"The holidays of {name} for {years[0]} to {years[-1]} are from the package holidays "
        f"{metadata.version('holidays')}."
    )
