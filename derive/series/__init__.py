"""Laurent series of expressions and of implicit roots, in exact arithmetic."""

from derive.series.confirm import confirm
from derive.series.expander import Expanded, NoSeriesError, laurent

__all__ = ["Expanded", "NoSeriesError", "confirm", "laurent"]
