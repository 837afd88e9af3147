"""Whether a status means that the problem was solved. A guess here could hide a regression."""

import re
import shlex
import unicodedata
from collections.abc import Mapping

from pfsqp_harness.compare.cells import MISSING
from pfsqp_harness.compare.sheets import Sheet, folded

_MOST_LISTED = 20
_YES = {"true", "t", "yes", "y", "1", "wahr", "ja", "vrai", "oui", "verdadero", "vero", "waar"}
_NO = {"false", "f", "no", "n", "0", "falsch", "nein", "faux", "non", "falso", "onwaar"}
# These are whole statuses, as `folded` spells them.
_SUCCESSES = re.compile(
    "(exit)?(optimal|optimalsolution(found)?|locallyoptimal|locallysolved|solved|solvesucceeded"
    "|success(ful)?|converged|verified|ok|feasiblekktpoint|optimizationterminatedsuccessfully"
    "|feasiblepoint(forsquareproblem)?found)"
)
_FAILURES = re.compile(
    "(exit)?((not|un|non|didnot|failedto)(solved?|converged?|optimal|success(ful)?|verified|run)"
    "|falseclaim|solvedtoacceptablelevel|acceptable|almost(locally)?(solved|optimal)"
    "|convergedto(apointoflocal|alocally)infeasib.*|(problemhastoofew|notenough)degreesoffreedom"
    "|searchdirection(isbecoming|becomes)toosmall|(in)?feasiblesmallstep|stepsizetoosmall"
    "|iteratesdivergingproblemmightbeunbounded|(outof|notenough|insufficient)memory|outoftime"
    "|invalidnumberinnlpfunctionorderivativedetected|timedout)"
)
# Any other failure has one of these words, and no word but these and the neutral ones.
_FAILING_WORD = re.compile(
    "infeasib(le|ility)|unbounded|limit|exceeded|fail(s|ed|ure)?|error|crash(ed)?|stall(ed)?"
    "|refused|interrupt(ed)?|diverg(ed|ing|ence)|invalid|timeout|many|max(imum)?"
    "(iter(s|ations?)?|time|evals?)?|(iter(ation)?|time|memory|eval(uation)?)limit"
)
_NEUTRAL_WORD = re.compile(
    "exit|the|of|in|too|is|was|or|number|iter(s|ates|ations?)?|time|cpu|wall(clock)?|memory|user"
    "|eval(s|uations?)?|function|problem|model|local(ly)?|detected|reached|hit|restoration|step"
    "|computation|numerical|internal|harness|solver|other|option|definition|stationary|point"
    "|objective|primal|dual|line|search|iterate|with|an?"
)


def truths(sheet: Sheet, column: str, given: Mapping[str, bool]) -> list[bool]:
    """Yes or no, or a solver's word for how it ended. `given` has the user's own meanings."""
    known = {_key(status): meaning for status, meaning in given.items()}
    cells = sheet.columns[column]
    meanings = {cell: known.get(_key(cell), _meaning(cell, column)) for cell in cells}
    if unclear := [cell for cell, meaning in meanings.items() if meaning is None]:
        raise sheet.error(cells.index(unclear[0]), _advice(unclear, column))
    return [bool(meanings[cell]) for cell in cells]


def _key(status: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", status).casefold().split())


def _code(cell: str) -> str | None:
    found = re.fullmatch(r"(-?\d+)([.,]0+)?", cell)
    return found[1] if found else None


def _meaning(cell: str, column: str) -> bool | None:
    if (code := _code(cell)) and column == "outcome":
        return None
    word = code or folded(cell)
    if word in _YES or _SUCCESSES.fullmatch(word) or cell in ("✓", "✔"):
        return True
    if word in _NO or _FAILURES.fullmatch(word) or cell.lower() in MISSING | {"✗", "✘"}:
        return False
    words = re.findall(r"[^\W_]+", _key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell)))
    others = [each for each in words if not _FAILING_WORD.fullmatch(each)]
    is_failure = len(others) < len(words) and all(map(_NEUTRAL_WORD.fullmatch, others))
    return False if is_failure else None


def _advice(unclear: list[str], column: str) -> str:
    first, rest = unclear[0], unclear[1:_MOST_LISTED]
    if _code(first):
        cause = f"the code {first} may mean anything"
    else:
        cause = f"cannot tell if {first!r} is a success"
    more = f" and {len(unclear) - _MOST_LISTED} more" if len(unclear) > _MOST_LISTED else ""
    cause += f" (also unclear: {', '.join(map(repr, rest))}{more})" if rest else ""
    if column == "false_claim":
        return f"{cause}; the column 'false claim' takes TRUE or FALSE"
    return (
        f"{cause}; name each with --solved={shlex.quote(first)} or --unsolved, "
        "or put TRUE or FALSE in a column 'verified'"
    )
