"""The equations on a sheet, multiplied out into polynomials, however they are bracketed."""

import re
from collections import defaultdict

# Powers of (u, x) → coefficient. x is P in an efficiency equation and S in a modifier.
Polynomial = dict[tuple[int, int], float]
ONE, WIND, X, X_WIND, X_SQUARED = (0, 0), (1, 0), (0, 1), (1, 1), (0, 2)

_SQUARE = r"\s?\^?\s?\{?2\}?(?![\d.])"
_VARIABLE = r"(?:[PS]|Δ\s?T|\(\s?T_?[im]\s?-\s?T_?a\s?\))"
_OVER_SUN = r"(?:\s?/\s?[GIl1](?![\d.])|I(?![A-Za-z]))['\"′″]{0,2}"
_TOKEN = re.compile(
    rf"\s{{0,40}}(?:(?P<number>\d{{1,9}}(?:[.,]\d{{1,12}})?(?:[eE]-\d{{1,2}})?|\.\d{{1,12}})"
    rf"|(?P<square>[GI]\s?\*?\(P/[GI]\){_SQUARE}|\(\s?{_VARIABLE}\s?\){_SQUARE}|{_VARIABLE}{_SQUARE})"
    rf"|(?P<x>{_VARIABLE}(?![a-zA-HJ-Z]| [A-Z]))|(?P<u>[uvV](?![A-Za-z]))|(?P<sun>{_OVER_SUN})|(?P<sign>[-+*()\[\]]))"
)
_MOST_TOKENS = 60


def _multiply(left: Polynomial, right: Polynomial) -> Polynomial:
    product: Polynomial = defaultdict(float)
    for (u1, x1), a in left.items():
        for (u2, x2), b in right.items():
            product[u1 + u2, x1 + x2] += a * b
    return product


class _Parser:
    """Reads the longest start of the text that is an expression."""

    def __init__(self, text: str) -> None:
        self.tokens: list[tuple[str, str, int]] = []
        position = 0
        while len(self.tokens) < _MOST_TOKENS and (match := _TOKEN.match(text, position)):
            kind, position = str(match.lastgroup), match.end()
            self.tokens.append(
                (match[kind].translate(str.maketrans("[]", "()")) if kind == "sign" else kind, match[kind], position)
            )
        self.at = 0

    def _next(self, ahead: int = 0) -> str:
        return self.tokens[self.at + ahead][0] if self.at + ahead < len(self.tokens) else ""

    def _factor(self) -> Polynomial | None:
        kind, start = self._next(), self.at
        self.at += 1
        if kind == "number":
            return {ONE: float(self.tokens[start][1].replace(",", "."))}
        if kind in ("x", "square", "u", "sun"):
            return {{"x": X, "square": X_SQUARED, "u": WIND, "sun": ONE}[kind]: 1.0}
        if kind == "(" and (inner := self.sum()) and self._next() == ")":
            self.at += 1
            return inner
        self.at = start
        return None

    def _term(self) -> Polynomial | None:
        product = self._factor()
        while product is not None and self._next() != "number":
            start = self.at
            self.at += self._next() == "*"
            if (factor := self._factor()) is None:
                self.at = start
                break
            product = _multiply(product, factor)
        return product

    def sum(self) -> Polynomial:
        total: Polynomial = {}
        while True:
            start, sign = self.at, 1.0
            while self._next() in ("+", "-"):
                sign *= -1 if self._next() == "-" else 1
                self.at += 1
            term = self._term()
            # A second plain number is the next column of the sheet, not a term.
            if term is None or (ONE in total and set(term) == {ONE}):
                self.at = start
                return total
            if set(term) == {X} and X in total:  # a lost exponent: sheets print the square second
                term = {X_SQUARED: term[X]}
            for power, coefficient in term.items():
                total[power] = total.get(power, 0.0) + sign * coefficient


def parse_polynomial(text: str) -> tuple[Polynomial, str]:
    """Return the expression that `text` starts with, and the text after it."""
    parser = _Parser(text)
    found = parser.sum()
    return found, text[parser.tokens[parser.at - 1][2] if parser.at else 0 :]
