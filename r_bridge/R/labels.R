# Whether two values are one label is Python's to say, so that both languages agree. R sends the
# values and gets back positions. It makes text of a label only to show it.

# For each value, its place among some labels, or NA.
match_labels <- function(values, among) {
  as.integer(unlist(match_each(if (is_listed(values)) values else list(values), among)))
}

is_listed <- function(x) {
  is.list(x) && !inherits(x, "POSIXlt")
}

# The same for several vectors, each of its own type.
match_each <- function(vectors, among) {
  if (length(among) == 0 || length(vectors) == 0) {
    return(lapply(vectors, function(x) rep(NA_integer_, length(x))))
  }
  arguments <- list(vectors = lapply(unname(vectors), encode_column), among = encode_column(among))
  found <- ask_python(list(name = "match_labels", arguments = arguments))
  Map(function(x, places) or_as_named(as.integer(places), x, among), vectors, found)
}

# Dimnames and a factor's levels are what as.character() has left of the values: 15 digits, or a
# clock with no zone. Such a name stands for its value, unless it was made from two.
or_as_named <- function(places, values, among) {
  is_text <- function(x) is.character(x) || is.factor(x)
  if (!anyNA(places) || is_text(values) == is_text(among)) {
    return(places)
  }
  named <- function(x) {
    text <- as.character(x)
    kept <- text[!duplicated(x)]
    replace(text, text %in% kept[duplicated(kept)], NA)
  }
  ifelse(is.na(places), match(named(values), named(among), incomparables = NA), places)
}

# Different values as a result shows them.
label_text <- function(x) {
  if (!is.numeric(x)) {
    return(printed(x))
  }
  as.character(ask_python(list(name = "label_text", arguments = list(values = encode_column(x)))))
}

# The same without Python, which knows more of numbers.
printed <- function(x) {
  x <- as_label(x)
  if (is.numeric(x)) {
    return(sprintf("%.15g", as.numeric(x)))
  }
  text <- trimws(as_utf8(if (is_time(x)) format(x) else x))
  if (inherits(x, "POSIXct")) {
    for (form in c("%F %T%z", "%F %H:%M:%OS6%z")) {
      text <- if (anyDuplicated(text[!duplicated(x)])) format(x, form) else text
    }
  }
  text
}

as_label <- function(x) {
  if (inherits(x, "POSIXlt")) as.POSIXct(x) else without_integer64(x)
}

levels_of <- function(x) {
  unique(as_utf8(levels(x)[!is.na(levels(x))]))
}

# R's own functions that label values by their text, which is the same for the two hours that the
# clock shows twice in autumn.
text_makers <- c("factor", "as.factor", "ordered", "interaction", "paste", "paste0", "as.character")

merged_notes <- function(expression, data) {
  if (!is.call(expression)) {
    return(NULL)
  }
  parts <- arguments_of(expression)
  named <- as.character(Filter(is.symbol, parts))
  merges <- function(x) inherits(x, "POSIXct") && anyDuplicated(as.character(unique(x))) > 0
  merged <- if (function_name(expression) %in% text_makers) {
    names(Filter(merges, as.list(data)[intersect(named, names(data))]))
  }
  notes <- paste0(
    "In ", deparse1(expression), ", different times in '", merged, "' are written alike, as when ",
    "the clocks go back, and so became one label. To keep them apart, write as.numeric(", merged,
    ") there.",
    recycle0 = TRUE
  )
  c(notes, unlist(lapply(parts, merged_notes, data), use.names = FALSE))
}

digits_notes <- function(covariates, data) {
  long <- names(Filter(is_digits, as.list(data)[intersect(covariates, names(data))]))
  paste0(
    "The covariate '", long, "' has whole numbers too long for R's own, and was taken as ",
    "categories. Write factor(", long, ") to confirm that, or as.numeric(", long, ") for amounts.",
    recycle0 = TRUE
  )
}
