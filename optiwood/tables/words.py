"""Names as people type them, and lists as people read them."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches

_LATIN_TWINS = str.maketrans("АВЕКМНОРСТХаеорсух", "ABEKMHOPCTXaeopcyx")
_SHORTEST_STEM = 4


def squash(name: object) -> str:
    """The letters and digits of a name, so that `Volume (m³)` and `volume_m3` come out alike."""
    return "".join(_words(name))


def outline(word: str) -> str:
    """What is left of an id without its case, accents, leading zeros, final punctuation and choice of alphabet."""
    letters = unicodedata.normalize("NFKD", word).translate(_LATIN_TWINS).casefold().translate(_LATIN_TWINS)
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).rstrip(".,;").lstrip("0")


def closest(word: str, known: Iterable[str], likeness: float = 0.75) -> str | None:
    """The known word that `word` may be a slip for."""
    by_folded = {name.casefold(): name for name in known}
    matches = get_close_matches(word.casefold(), by_folded, n=1, cutoff=likeness)
    return by_folded[matches[0]] if matches else None


def near_miss(name: str, others: Collection[str]) -> str | None:
    """Of these names of tables or columns, the one that is a slip for `name`, or a longer or shorter form of it."""

    def is_form(other: str) -> bool:
        short, long = sorted((_words(name), _words(other)), key=lambda words: len("".join(words)))
        stem = "".join(short)
        return len(stem) >= _SHORTEST_STEM and ("".join(long).startswith(stem) or long[-len(short) :] == short)

    by_squashed = {squash(other): other for other in others}
    slip = closest(squash(name), by_squashed, likeness=0.8)
    return by_squashed[slip] if slip else next(filter(is_form, others), None)


def suggest(word: str, known: Collection[str], otherwise: str) -> str:
    """A mend that leads with the likeliest intended word, if there is one."""
    shape = outline(word)
    match = next((name for name in known if outline(name) == shape), None) or closest(word, known, likeness=0.65)
    if match == word:
        return otherwise
    if match and match.translate(_LATIN_TWINS) == word.translate(_LATIN_TWINS):
        return f"Did you mean {match!r}? The two look alike, but one has Cyrillic letters where the other has Latin."
    return f"Did you mean {match!r}? {otherwise}" if match else otherwise


def listed(names: Sequence[str], most: int = 10) -> str:
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def figure(amount: float) -> str:
    """With at least seven digits that count."""
    return f"{amount:,.0f}" if abs(amount) >= 1e6 else f"{amount + 0.0:,.7g}"


def _words(name: object) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", str(name)).casefold())
