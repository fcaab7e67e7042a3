"""Messages in R's syntax. The package writes its hints in Python's."""

from __future__ import annotations

import re

_LABEL = r"""(?:'[^']*'|"[^"]*"|-?[\d.]+)"""
_NA_STRINGS = 'read it again with na.strings = ""'


def _named_vector(found: re.Match[str]) -> str:
    """``{'A': 0.5, 2: 0.5}`` as ``c('A' = 0.5, '2' = 0.5)``."""
    entries = re.sub(rf"({_LABEL}): ", lambda name: f"{_quoted(name[1])} = ", found[2])
    start = found[1].replace("=", " = ")
    return f"{start}c({'Control = ..., A = ...' if entries == '...' else entries})"


def _member(found: re.Match[str]) -> str:
    """``results['A'].plot()`` as ``plot(results[['A']])``."""
    return f"plot(results[[{', '.join(map(_quoted, re.findall(_LABEL, found[1])))}]])"


def _aggregate(found: re.Match[str]) -> str:
    """``data.groupby(['city', 'hour'], ...).agg(...)`` as a call of ``aggregate``."""
    keys = " + ".join(label.strip("'\"") for label in re.findall(_LABEL, found[1]))
    return f"aggregate(cbind(y, treat) ~ {keys}, data, mean)"


def _quoted(label: str) -> str:
    return label if label[0] in "'\"" else f"'{label}'"


# In order. Each is an idiom of the package's own messages, so that users' text is left alone.
_IDIOMS = [
    (r"\b((?:share|p|direct|spillover)=|bernoulli\()\{([^{}]*)\}", _named_vector),
    (r"\bresults\[(.*?)\]\.plot\(\)", _member),
    (r"\bsummary\(\) or to_frame\(\)", "summary() or as.data.frame()"),
    (r"(name the control arm) with control=", r'\1 with control = "<its label>"'),
    (rf"\bcontrol=({_LABEL})", r"control = \1"),
    (r"\bpd\.qcut\b", "cut()"),
    (r"\bdata\.groupby\(\[(.*?)\], as_index=False\)\.agg\(\{.*?\}\)", _aggregate),
    (
        r"pandas reads (that word|'[^']*') as missing(; read it with|, unless) "
        r"keep_default_na=False",
        rf"If \1 was read from the file as missing, {_NA_STRINGS}",
    ),
    (r"(take several outcomes), joined by \+", r"\1, as in cbind(y1, y2)"),
    (r"== or \.isin\(\[\.\.\.\]\)", "== or %in%"),
    (r"\.isin\(\[\.\.\.\]\)", " %in% c(...)"),
    (r"\b(coords|counts|saturation|limits)=[\[(]([^\[\]()]*)[\])]", r"\1 = c(\2)"),
    (r"(two_stage\('\w+', )\[([^\[\]]*)\]", r"\1c(\2)"),
    (r"\[(knn\(3, 2\), knn\(6, 3\)|bernoulli\(0\.5\), complete\(share=0\.5\))\]", r"list(\1)"),
    (r"a pair \(lo, hi\)|be \(lo, hi\)", lambda found: found[0].replace("(", "c(")),
    (r"\bTrue(, | or )False\b", r"TRUE\1FALSE"),
    (r"(=|must be |Say |Make it )(True|False)\b", lambda found: found[1] + found[2].upper()),
    (r"(=|must be |Pass |, or |FALSE or )None\b", r"\1NULL"),
    (r"( to | with | be |\()NaN\b", r"\1NA"),
    (r"decimal=','", 'dec = ","'),
    (r"thousands=','", "readr::parse_number()"),
    (r"\bskiprows=", "skip="),
    (r"\bindex_col=0", "row.names=1"),
    (r'dropna\(how="all"\)', "data[rowSums(!is.na(data)) > 0, ]"),
    (r"drop_duplicates\(\)", "unique()"),
    (r"data\.loc\[data\.index\.repeat\(counts\)\]", "data[rep(seq_len(nrow(data)), counts), ]"),
    (r"\bafter melt\(\)", "after tidyr::pivot_longer()"),
    (r"\bpd\.to_datetime\(\.\.\., format=\.\.\.\)", "as.POSIXct(..., format = ..., tz = ...)"),
    (r'\.dt\.round\("h"\)', 'round(time, "hours")'),
    (
        r'in order of time, \.dt\.tz_localize\("Europe/Paris", ambiguous="infer"\)',
        "write each with its offset from UTC, as in 2024-10-27 02:00+02:00 and "
        "2024-10-27 02:00+01:00",
    ),
    (r"\.dt\.tz_localize\(\)", 'as.POSIXct(..., tz = "Europe/Paris")'),
    (r'\bgaps=("keep"|"bridge")', r"gaps = \1"),
    (r"\ba dict from each arm to its own column", "a list such as list(A = took_a, B = took_b)"),
    (r"\bpd\.to_datetime\b", "as.Date()"),
    (r"(A power is I\(.*)\*\*", r"\1^"),
    (r"\ban ordered categorical\b", "numbers, or an ordered factor"),
    (r"(one of those), or read a Stata file with convert_categoricals=\w+", r"\1"),
    (r"\binside C\(\)", "inside factor()"),
    (r"\bdata\.query\(\.\.\.\)", "subset(data, ...)"),
    (r"(?<![\w.])effects\(\)", "exposure_effects()"),
    (r"(?<![\w.])assign\(\)", "assign_treatment()"),
    (r"(?<![\w.])plan\(\)", "plan_experiment()"),
    (r"(?<![\w.])simulate\(\)", "simulate_coverage()"),
    (r"(?<![\w.])compare\(\)", "compare_levels()"),
    (r"\bconf_int\b(\(\))?", "confint()"),
    (r"\ba list or a dict of\b", "a list of"),
    (r"names, functions or a dict of them", "names"),
    (r", or a NumPy generator", ""),
    (r"\bexplode\(\) and then dropna\(\)", "tidyr::separate_rows() and then na.omit()"),
    (r"\bmatch the index of data\b", "match the row names of data"),
    (r" or set_index\(\), or pass \.to_numpy\(\) if the order is the same", ""),
]


def for_r(text: str) -> str:
    """A message, with the code that it suggests rewritten for R."""
    for pattern, replacement in _IDIOMS:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    return text
