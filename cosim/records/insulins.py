"""How long an insulin acts, from the name or label that a file gives it."""

import re
from functools import lru_cache
from typing import Literal

from .table import key

Acting = Literal["fast", "slow", "unclear", "unsaid"]

SLOW_NAMES = (
    "lantus|toujeo|basaglar|abasaglar|semglee|rezvoglar|glargin|levemir|detemir|tresiba|deglude[ck]"
    "|awiqli|icodec|nph|isophan|insulatard|protaphan|(?:humulin|novolin)[ni]$|insumanbasal"
)
_FAST_NAMES = (
    "novorapid|novolog|aspart|fiasp|humalog|lispro|liprolog|admelog|lyumjev|apidra|glulisin"
    "|actrapid|(?:humulin|novolin)[rs]$|trurapi"
)
_SLOW = (
    f"{SLOW_NAMES}|longact|langwirk|intermediate|basal|depot|prolong|verzoger"
    "|^(?:ultra)?(?:l[oa]ng|slow)|(?:lent[ae]|longue|larga)(?:unites|unidades|unita)?$"
)
_FAST = f"{_FAST_NAMES}|rapid|^fast(?:act|$)|short|schnell|kurz|regular|^bolus"
_MIXED = "mix|misch|ryzodeg|combin|7030|3070|7525|5050|m3$"
_NOTHING = "|none|null|unknown|unbekannt|insulin|injectedinsulin|injection"
DOSE_WORDS = f"insulin|bolus|basal|{SLOW_NAMES}|{_FAST_NAMES}"
"""In the `key` of a header or a remark that may be about a dose."""


@lru_cache(maxsize=4096)
def acting(*labels: str) -> Acting:
    """A mixture, a contradiction and a name that is not known are all unclear."""
    keys = [name for label in labels if not re.fullmatch(_NOTHING, name := key(label))]
    if not keys:
        return "unsaid"
    slow, fast, mixed = (any(re.search(p, name) for name in keys) for p in (_SLOW, _FAST, _MIXED))
    return "unclear" if mixed or slow == fast else "slow" if slow else "fast"


def is_mixed(label: str) -> bool:
    """Whether a label names a premixed insulin, which is part fast and part slow."""
    return bool(re.search(_MIXED, key(label))) and bool(
        re.search(f"{DOSE_WORDS}|ryzodeg|novomix|premix", key(label))
    )


def names_slow(text: str) -> bool:
    """Whether free text or a label names long-acting insulin. 'Basal' alone may be a pump's."""
    words = re.findall(r"[^\W\d_]+", text[:500])
    pairs = map("".join, zip(words, [*words[1:], ""], strict=False))
    pattern = f"{SLOW_NAMES}|longact|langwirk|basal(?:insulin|injection|shot|dose)"
    return any(re.match(pattern, key(word)) for word in (*words, *pairs))
