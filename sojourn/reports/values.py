"""`eval` and `compare`."""

import math
from typing import Any

import numeric
from derive import typeset
from derive.formulas import origin
from derive.parameters import Values
from numeric import Value
from sojourn.documents import Block, Document, Heading, Table, Text, Tone

_LATEX_GROUP = 10


def evaluation(target: str, quantity: str | None, digits: int, settings: Values) -> Document:
    """The value alone, so that a script can take it."""
    entry, _ = origin(target, quantity, {})
    value = numeric.evaluate(target, digits=digits, quantity=quantity, **settings)
    values = value if isinstance(value, list) else [value]
    data = {
        "name": entry.name,
        "value": _strings(value),
        "digits": digits,
        "certified": all(v.certified for v in values),
    }

    def latex() -> str:
        return f"${typeset.latex(entry.quantity.symbol)} = " + r",\ ".join(map(_latex, values)) + "$"

    return Document(entry.name, [Text(str(each)) for each in values], lambda: data, latex)


def _latex(value: Value) -> str:
    mantissa, _, exponent = str(value).partition("e")
    # A long number may break between groups of digits.
    groups = [mantissa[start : start + 6 * _LATEX_GROUP] for start in range(0, len(mantissa), 6 * _LATEX_GROUP)]
    return "\\allowbreak\n".join(groups) + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")


def _strings(value: Any) -> Any:
    return [str(each) for each in value] if isinstance(value, list) else None if value is None else str(value)


def percent(share: float, *, signed: bool = True) -> str:
    """A relative error, to three digits."""
    if not math.isfinite(share):
        return "no value"
    size = abs(share) * 100
    digits = (
        "0"
        if not size
        else f"{size:.2f}"
        if 0.1 <= size < 10
        else f"{size:.1f}"
        if 10 <= size < 100
        else f"{size:.0f}"
        if 100 <= size < 1e5
        else f"{size:.2g}"
    )
    return ("-" if share < 0 else "+" if signed and share else "") + digits + "%"


def comparison(quantity: str, digits: int, settings: Values) -> Document:
    """The exact value, and under it each method from the most accurate down."""
    compared = numeric.compare(quantity, digits=digits, **settings)

    def shown(value: Any, form: Any = str) -> str:
        return "" if value is None else ", ".join(map(form, value if isinstance(value, list) else [value]))

    rows: list[list[Text | str]] = [
        [Text("exact", Tone.STRONG), Text(shown(compared.exact) or "none", Tone.STRONG), "", compared.note]
    ]
    for method in compared.methods:
        error = shown(method.relative_error, lambda share: percent(float(share)))
        rows.append([method.name, shown(method.value), error, method.note or method.role])
    blocks: list[Block] = [Heading(compared.quantity), Table(["method", "value", "error", ""], rows, "llrp")]
    methods = [
        {
            "name": m.name,
            "role": m.role,
            "value": _strings(m.value),
            "relative_error": _strings(m.relative_error),
            "note": m.note,
        }
        for m in compared.methods
    ]
    data = {
        "name": compared.quantity,
        "exact": _strings(compared.exact),
        "note": compared.note,
        "digits": digits,
        "methods": methods,
    }
    return Document(compared.quantity, blocks, lambda: data)
