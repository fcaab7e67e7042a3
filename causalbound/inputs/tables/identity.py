"""When two labels are the same one: in memory, on Dask, and in what arrives from R.

A label is known by its `label_key`, a plain value that does not depend on how it was stored. Text
that spells a number or a moment is that number or moment, unless zeros pad it, as they do in codes
such as "01" and "1.10". docs/data.md states the rules for users.
"""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import Refusal, show
from ...numerics.arrays import Floats, Ints

_SPELLS = re.compile(
    r"(?P<whole>-?(?:0|[1-9]\d{0,99}))(?:\.0*)?"
    # As R writes 100000. From 1e+15 on, and in a spreadsheet's 1.2E+11, digits may be lost.
    r"|(?P<number>-?(?:0|[1-9]\d*)?\.\d*[1-9]|-?[1-9](?:\.\d+)?e(?:-\d{2,3}|\+0\d|\+1[0-4]))"
    r"|(?P<moment>\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:?\d\d)?)?)",
    re.ASCII,
)
_PADDED = re.compile(r"[-+]?\d{1,99}(\.\d{0,99})?", re.ASCII)
MAY_BE_RESPELLED = r"[^!-~]|^[-\d]*\.\d*$|\de[-+]\d+$|^\d{4}-\d\d-\d\d.|^-0$"
"""Text in which this is not found is its own `key_text`."""
_TRUTH = {"true": 1, "false": 0}
_LARGEST_SINGLE = 2.0**24


def label_key(value: Any) -> Hashable:
    """What a label is: an int, a float that is not whole, a Timestamp, or else text."""
    if isinstance(value, str):
        return _of_text(value)
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return str(pd.Timedelta(value))
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, float | np.floating):
        return _of_float(value)
    if isinstance(value, datetime.date | np.datetime64):
        return _of_moment(value)
    if isinstance(value, Decimal):
        text = format(value, "f")
        return _of_text(text.rstrip("0") if "." in text else text)
    if isinstance(value, tuple):
        return show(tuple(map(label_key, value)), most=None)
    return _of_text(str(bytes(value) if isinstance(value, bytes) else value))


def key_text(key: Hashable) -> str:
    """A key as text, which no other key has. So it can stand for the key between processes."""
    return str(key).removesuffix(" 00:00:00") if type(key) is pd.Timestamp else str(key)


def plain_label(label: Any) -> Any:
    """A label as results hold it: one of Python's own values, with 3 for 3.0, and 0.1 for the 0.1
    of single precision."""
    if isinstance(label, float | np.floating):
        return _of_float(label) if math.isfinite(label) else float(label)
    if isinstance(label, np.datetime64) or getattr(label, "fold", False):
        return pd.Timestamp(label)
    if isinstance(label, np.timedelta64):
        return pd.Timedelta(label)
    label = label.item() if isinstance(label, np.generic) else label
    return label.strip() if isinstance(label, str) else label


def label_text(label: Any) -> str:
    """A label as the user wrote it, for display. To compare labels, use `locate`."""
    return key_text(plain_label(label))


def distinct(values: pd.Series | pd.Index) -> tuple[Ints, list[Any]]:
    """Codes and distinct values as stored, with text stripped. Missing and blank values have code
    -1."""
    codes, found = pd.factorize(values.to_numpy() if values.dtype == object else values)
    found = np.asarray(found)
    if found.dtype != object:
        return codes, found.tolist() if found.dtype.kind in "iu" else list(found)
    if values.dtype == object and any(isinstance(v, datetime.datetime) for v in found):
        # Python takes the two 1:30s of the night when the clocks go back for equal.
        rows, present = values.to_numpy(), np.flatnonzero(codes >= 0)
        fold = np.array([getattr(v, "fold", 0) for v in rows[present]])
        codes[present] = pd.factorize(2 * codes[present] + fold)[0]
        found = rows[present[np.unique(codes[present], return_index=True)[1]]]
    levels = [v.strip() if isinstance(v, str) else v for v in found]
    blank = np.array([*(isinstance(v, str) and not v for v in levels), True])
    return np.where(blank[codes], -1, codes), levels


def identify(values: pd.Series | pd.Index) -> tuple[Ints, list[Any]]:
    """Codes in order of appearance, with -1 if missing or blank, and the key of each code."""
    codes, levels = distinct(values)
    if values.dtype.kind in "iu":
        return codes, levels
    if values.dtype.kind == "f" and _are_whole(numbers := np.array(levels, float)):
        return codes, numbers.astype(np.int64).tolist()
    keys = levels if _are_plain_words(levels) else [label_key(level) for level in levels]
    merged, found = pd.factorize(np.array(keys, object))
    return np.append(merged, -1)[codes], list(found)


def unpadded(key: Hashable) -> Hashable:
    """The number that a code such as "007" or "1.10" becomes when it is read as a number."""
    if isinstance(key, str) and _PADDED.fullmatch(key):
        return label_key(Decimal(key)) if "." in key else int(key)
    return key


def locate(wanted: Iterable[Any], labels: Sequence[Any], argument: str) -> list[int]:
    """The place of each wanted label among a few ``labels``, or -1.

    If none has its key, it is the one that it would be if stored otherwise: 1 for "01" or True,
    and 1/3 for its single precision. Refuses a label that could be either of two.
    """
    exact = {label_key(label): k for k, label in reversed(list(enumerate(labels)))}
    near: dict[Hashable, list[int]] = {}
    for k, label in enumerate(labels):
        near.setdefault(_rough(label), []).append(k)

    def place(label: Any) -> int:
        if (key := label_key(label)) in exact:
            return exact[key]
        # "07" is not "7": neither has been through a number.
        found = [
            k
            for k in near.get(_rough(label), [])
            if not (isinstance(label, str) and isinstance(labels[k], str))
        ]
        if len(found) > 1:
            raise Refusal(
                f"In {argument}, {show(label)} could be {show(labels[found[0]])} or "
                f"{show(labels[found[1]])}. Write it as the one that is meant."
            )
        return found[0] if found else -1

    return [place(label) for label in wanted]


def padded_twins(keys: Sequence[Hashable]) -> tuple[Hashable, Hashable] | None:
    """Two labels that would be one if read as numbers, such as "01" and 1."""
    padded = [key for key in keys if type(key) is str and key[:1] in "+-0123456789"]
    seen = {key: key for key in keys if type(key) is not str} if padded else {}
    for key in padded:
        if seen.setdefault(number := unpadded(key), key) != key:
            return seen[number], key
    return None


def rounded_twins(keys: Sequence[Hashable]) -> tuple[Hashable, Hashable] | None:
    """Two numbers that only rounding tells apart: 0.3 and 0.1 + 0.2, or 1/3 in two precisions."""
    long = [key for key in keys if type(key) is float and _digits(key) >= 15]
    known = set(keys) if long else set()
    for key in long:
        if (short := float(f"{key:.15g}")) != key and short in known:
            return _of_float(short), key
        if (single := float(str(np.float32(key)))) in known and _digits(single) >= 7:
            return single, key
    return None


def twin_text(key: Hashable) -> str:
    """Text that a label shares with any that differs only in letter case, padding or rounding."""
    key = unpadded(key)
    if isinstance(key, float):
        key = float(f"{key:.15g}")
        key = int(key) if key.is_integer() else np.float32(key)
    return key_text(key).casefold()


def zones(keys: Iterable[Any]) -> set[bool]:
    """Whether the moments among these have a time zone: both answers, if only some do."""
    return {key.tz is not None for key in keys if type(key) is pd.Timestamp}


def too_large_for_ids(values: pd.Series | pd.Index) -> bool:
    """Whether these are floats so large that whole numbers next to each other have merged."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.dtype.categories
    if values.dtype == object and pd.api.types.infer_dtype(values).startswith(("mixed", "float")):
        values = pd.Series([v for v in values if isinstance(v, float)], dtype=float)
    if values.dtype.kind != "f":
        return False
    exact = 2.0 ** (np.finfo(getattr(values.dtype, "numpy_dtype", values.dtype)).nmant + 1)
    return bool((np.abs(values.to_numpy(float, na_value=0)) >= exact).any())


def _are_whole(numbers: Floats) -> bool:
    return bool(((np.abs(numbers) < 2**53) & (numbers == np.floor(numbers))).all())


def _are_plain_words(levels: list[Any]) -> bool:
    """Whether each is its own key. One search of them all is much quicker than one of each."""
    if set(map(type, levels)) != {str}:
        return False
    lines = "\n".join(levels)
    return lines.isascii() and not re.search(f"(?m)^(?:{_SPELLS.pattern})$", lines)


def _of_text(text: str) -> Hashable:
    text = str(text).strip()
    if not text.isascii():
        return unicodedata.normalize("NFC", text)
    found = _SPELLS.fullmatch(text)
    if found is None:
        return text
    if found["whole"]:
        return int(found["whole"])
    if found["number"]:
        number = float(text)
        # A float may have too few digits to tell this text from another.
        return _of_float(number) if Decimal(repr(number)) == Decimal(text) else text
    try:
        return _of_moment(pd.Timestamp(text))
    except ValueError:
        return text


def _of_float(value: Any) -> Hashable:
    number = float(value)
    if number.is_integer():
        return int(number)
    if not math.isfinite(number):
        return str(number)
    if isinstance(value, np.float32 | np.float16):
        return float(str(value))
    if _digits(number) >= 12 and abs(number) < _LARGEST_SINGLE:
        # Single precision that was widened: 0.10000000149011612, or R's 15 digits of that.
        single = np.float32(number)
        if number in (float(single), float(f"{float(single):.15g}")):
            return float(str(single))
    return number


def _of_moment(value: Any) -> Hashable:
    if pd.isna(value):
        return "NaT"
    moment = pd.Timestamp(value)
    if moment.tz is not None:
        return moment.tz_convert("UTC")
    return f"{moment} (repeated)" if getattr(value, "fold", 0) else moment


def _digits(number: float) -> int:
    """The significant ones that it takes to write it."""
    return len(repr(number).partition("e")[0].replace(".", "").strip("-0"))


def _rough(label: Any) -> Hashable:
    if isinstance(label, bytes):
        label = label.decode(errors="backslashreplace")
    key = unpadded(label_key(label))
    if isinstance(key, float) and abs(key) < _LARGEST_SINGLE:
        return float(np.float32(key))
    return _TRUTH.get(key.casefold(), key) if isinstance(key, str) else key
