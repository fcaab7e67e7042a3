# Arguments that name columns, read once the data is known.

# A column of the data comes before a variable of the same name. A name that is neither is passed
# on as a column's, for Python to suggest the nearest.
evaluate <- function(expression, environment, data) {
  if (is.symbol(expression)) {
    name <- as.character(expression)
    known <- exists(name, environment) && !is.function(get(name, environment))
    if (name %in% names(data) || !known) {
      return(name)
    }
  }
  eval_typed(expression, data, environment)
}

# !!x as base R reads it, if x is a column or a number for each row. A labelled yes or no keeps
# its labels.
made_logical <- function(column, data, name) {
  if (!name %in% c("subset", "focal") || is.null(column$negated)) {
    return(column)
  }
  x <- if (column$negated %in% names(data)) data[[column$negated]] else column$expression
  if (!is.numeric(x) && !is.logical(x) || length(x) != nrow(data)) {
    return(column)
  }
  list(expression = if (is_labelled_pair(x)) x else as.logical(x), environment = baseenv())
}

is_labelled_pair <- function(x) {
  codes <- stats::na.omit(unique(plain_vector(x)))
  has_value_labels(x) && length(codes) <= 2 && all(codes %in% c(0, 1, value_labels(x)))
}

resolve_column <- function(column, data, name) {
  column <- made_logical(column, data, name)
  expression <- column$expression
  labels <- name %in% c("column", "blocks", "clusters", "by", "unit")
  if (name %in% c("coords", "id") || (labels && lists_columns(expression, data))) {
    return(encode_names(resolve_names(column, data, name), data, name))
  }
  if (name == "received" && lists_by_arm(expression)) {
    return(resolve_by_arm(column, data))
  }
  check_extractions(expression, column$environment, nrow(data))
  if (labels) {
    check_not_joined(expression, column$environment, data, name)
    lapply(merged_notes(expression, data), doubt, code = "merged_times")
  }
  value <- if (is.null(column$quosure)) {
    evaluate(expression, column$environment, data)
  } else {
    eval_typed(column$quosure, as.list(data)[!duplicated(names(data))], column$environment, TRUE)
  }
  if (rlang::is_formula(value, lhs = FALSE)) {
    return(resolve_column(capture(rlang::as_quosure(value)), data, name))
  }
  encode_argument(value, expression, data, name, labels)
}

encode_names <- function(found, data, name) {
  if (name == "by") named_subgroups(found, data) else found
}

encode_argument <- function(value, expression, data, name, labels) {
  switch(name,
    by = encode_subgroups(value, expression, data),
    p = encode_chances(value, expression, data),
    received = encode_received(value, expression, data),
    time = encode_times(value, expression, data),
    encode_resolved(value, expression, data, name, labels)
  )
}

encode_subgroups <- function(value, expression, data) {
  if (is.character(value) && length(value) < nrow(data)) {
    return(named_subgroups(value, data))
  }
  if (!is_column(value) || length(value) != nrow(data) || !has_levels(value)) {
    return(encode_resolved(value, expression, data, "by", TRUE))
  }
  if (!is.language(expression)) {
    return(subgroup_frame(list(subgroup = value), NULL, data))
  }
  columns <- stats::setNames(list(value), deparse1(expression))
  subgroup_frame(columns, intersect(all.vars(expression), names(data)), data)
}

named_subgroups <- function(wanted, data) {
  columns <- as.list(data)[intersect(wanted, names(data))]
  coded <- names(Filter(has_levels, columns))
  if (!all(wanted %in% names(data)) || length(coded) == 0) {
    return(encode_value(wanted, "by"))
  }
  subgroup_frame(columns, coded, data)
}

# Subgroups as a table of their own, in which a factor keeps its order, and a code has its label.
subgroup_frame <- function(columns, reads, data) {
  tagged(
    "frame",
    names = as_utf8(names(columns)), rows = row_labels(data), reads = as_utf8(reads),
    columns = unname(lapply(lapply(columns, with_named_na), encode_categories))
  )
}

# The column that Python would find by this name, if there is just one.
column_called <- function(name, data) {
  at <- which(names(data) == name)
  if (length(at) == 0) {
    at <- which(trimws(as_utf8(names(data))) == trimws(as_utf8(name)))
  }
  if (length(at) == 1) data[[at]]
}

# The arguments that say yes or no for each row. Value labels may say which code is which.
answers <- c("subset", "focal", "received")

# Value labels for codes that are stored as text, such as "0" and "1", count as any others do.
with_number_codes <- function(x) {
  labels <- attr(x, "labels", exact = TRUE)
  if (!is.character(x) || is.null(names(labels))) {
    return(x)
  }
  text <- plain_vector(x)
  if (!all(grepl("^[0-9]+$", c(text[!is.na(text)], labels)))) {
    return(x)
  }
  structure(as.numeric(text), labels = stats::setNames(as.numeric(labels), names(labels)))
}

has_value_labels <- function(x) {
  !is.null(value_labels(with_number_codes(x)))
}

encode_resolved <- function(value, expression, data, name, labels) {
  if (name %in% answers && rlang::is_string(value)) {
    # The copy of the data that Python gets has no value labels.
    if (has_value_labels(column_called(value, data))) {
      return(by_row(column_called(value, data), as.symbol(value), data, name))
    }
  }
  if (name %in% c("subset", "focal")) {
    value <- as_mask(value, nrow(data), name)
  }
  several_names <- labels && is.character(value) && length(value) < nrow(data)
  if (length(value) <= 1 || several_names) {
    return(encode_value(value, name))
  }
  by_row(value, expression, data, name)
}

by_row <- function(value, expression, data, name) {
  if (!is_column(value)) {
    fail(name, " must name a column of data, or give one value for each row.")
  }
  if (name %in% answers) {
    value <- with_number_codes(value)
  }
  written <- is.language(expression)
  column <- encode_column(with_named_na(value), if (written) as_utf8(deparse1(expression)))
  column$reads <- as_utf8(if (written) intersect(all.vars(expression), names(data)))
  if (name %in% answers) with_labels(column, value, name) else column
}

lists_columns <- function(expression, data) {
  is.call(expression) && identical(expression[[1]], quote(c)) &&
    all(vapply(as.list(expression)[-1], function(x) is.symbol(x) || is.character(x), TRUE)) &&
    any(as.character(expression)[-1] %in% names(data))
}

# TRUE, and row numbers such as those from which(), as lm() takes them.
as_mask <- function(value, n, name) {
  if (is.logical(value) && length(value) == 1) {
    return(rep(value, n))
  }
  coded <- !is.numeric(value) || (length(value) == n && anyDuplicated(value))
  if (coded) value else rows_as_mask(value, n, name)
}

rows_as_mask <- function(value, n, name) {
  rows <- abs(value)
  if (!all(rows %in% seq_len(n)) || anyDuplicated(rows) || length(unique(sign(value))) > 1) {
    fail(name, " must be logical, or different row numbers from 1 to ", n, ".")
  }
  seq_len(n) %in% seq_len(n)[value]
}

# For arguments that take only names, as in c(lon, lat).
resolve_names <- function(column, data, name) {
  expression <- column$expression
  check_extractions(expression, column$environment, nrow(data))
  listed <- is.call(expression) && identical(expression[[1]], quote(c))
  parts <- if (listed) as.list(expression)[-1] else list(expression)
  found <- lapply(parts, evaluate, column$environment, data)
  if (length(found) == 1 && rlang::is_formula(found[[1]], lhs = FALSE)) {
    return(resolve_names(capture(rlang::as_quosure(found[[1]])), data, name))
  }
  found <- unlist(found)
  if (!is.null(found) && !is.character(found)) {
    fail(name, " must name columns of data.")
  }
  encode_value(found, name)
}
