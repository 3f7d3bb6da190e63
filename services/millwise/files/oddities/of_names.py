"""Names that do not meet: those in the order book, and those in the plant file."""

from collections.abc import Iterator

from millwise.files.notices import quoted
from millwise.files.oddities.book import Book, cell_rules, listed
from millwise.files.tables.names import names_in_tables
from millwise.plant.errors import Fault
from millwise.plant.stage import StageSettings
from millwise.stages.caster.model import FREE
from millwise.stages.caster.model import Settings as Caster


def unlisted_families(book: Book) -> Iterator[Fault]:
    """Beside a default with a price, a table lists only the exceptions, and need not name every family."""
    for stage, settings in book.plant.stages.items():
        if not isinstance(settings, Caster) or not settings.changeovers:
            continue
        current = (line.current_family for line in settings.lines if line.current_family)
        families = dict.fromkeys((*book.texts(stage, "family"), *current))
        known, is_free = names_in_tables(settings), settings.default_changeover == FREE
        unlisted = [family for family in families if family not in known]
        if unlisted and len(families) > 1 and (is_free or len(unlisted) == len(families)):
            outcome = "is free" if is_free else "is the default_changeover"
            verb, them = ("is", "it") if len(unlisted) == 1 else ("are", "them")
            yield Fault(
                f"{listed(unlisted)} {verb} in no row of the changeovers of {stage}, which name "
                f"{listed(sorted(known))}; every change to or from {them} {outcome}",
                "family" if book.texts(stage, "family") else None,
            )


def respelled_names(book: Book) -> Iterator[Fault]:
    """Two spellings of one alloy or colour are kept apart, and a rule misses a name in other letters."""
    for stage, settings in book.plant.stages.items():
        texts = [column.name for column in settings.columns() if column.type == "text"]
        texts += [name for name, column in settings.rule_columns.items() if not column.is_number]
        in_book = {column: dict.fromkeys(book.texts(stage, column)) for column in texts}
        tabled = names_in_tables(settings)
        for column, names in in_book.items():
            first: dict[str, str] = {}
            for name in names:
                other = first.setdefault(_loosely(name), name)
                if other != name and not {other, name} <= tabled:
                    yield Fault(f"{quoted(other)} and {quoted(name)} count as two different names", column)
                    break
        for key, column, name in _named_in_rules(settings):
            names = in_book.get(column, {})
            alike = (text for text in names if _loosely(text) == _loosely(name))
            if name not in names and (other := next(alike, "")):
                yield Fault(
                    f"stages.{stage}.{key} names {quoted(name)}, which misses {quoted(other)}", column
                )


def _loosely(name: str) -> str:
    return "".join(name.casefold().split())


def _named_in_rules(settings: StageSettings) -> Iterator[tuple[str, str, str]]:
    """Each name that a rule gives, after the rule's key and the column in which it looks for it."""
    for key, column, cells in cell_rules(settings):
        yield from ((key, column, name) for name in (*(cells.one_of or ()), *cells.excepted))
    for n, rule in enumerate(settings.campaign_sizes):
        yield from ((f"campaign_sizes.{n}.only", rule.column or "", name) for name in rule.only or ())
    for coater in getattr(settings, "coaters", ()):
        yield from (("sample_colours", coater.name, name) for name in getattr(settings, "sample_colours", ()))
