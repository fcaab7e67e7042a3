# Arguments that name columns, bare or quoted, and are read once the data is known.

# The variables are copied now, so that an exposure made in a loop keeps its own values.
capture <- function(quosure) {
  # Map() reuses one call for all its turns, and changes it in place.
  expression <- rlang::duplicate(rlang::quo_get_expr(quosure))
  environment <- rlang::quo_get_env(quosure)
  if (is.call(expression) && identical(expression[[1]], quote(`[[`))) {
    # As in lapply()'s X[[i]], where X and i are not columns, whatever the data holds.
    expression <- tryCatch(eval(expression, environment), error = function(error) expression)
  }
  frozen <- new.env(parent = environment)
  for (name in if (is.language(expression)) all.vars(expression)) {
    value <- tryCatch(get0(name, environment), error = function(error) NULL)
    if (!is.null(value)) {
      assign(name, value, envir = frozen)
    }
  }
  structure(list(expression = expression, environment = frozen), class = "causalbound_column")
}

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
  eval(expression, data, environment)
}

resolve_column <- function(column, data, name) {
  expression <- column$expression
  labels <- name %in% c("column", "blocks", "clusters")
  if (name %in% c("coords", "id") || (labels && lists_columns(expression, data))) {
    return(resolve_names(column, data, name))
  }
  value <- evaluate(expression, column$environment, data)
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
  written <- is.language(expression)
  column <- encode_column(value, if (written) as_utf8(deparse1(expression)))
  column$reads <- as_utf8(if (written) intersect(all.vars(expression), names(data)))
  if (name %in% c("subset", "focal")) with_labels(column, value, name) else column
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
  listed <- is.call(expression) && identical(expression[[1]], quote(c))
  parts <- if (listed) as.list(expression)[-1] else list(expression)
  found <- unlist(lapply(parts, evaluate, column$environment, data))
  if (!is.null(found) && !is.character(found)) {
    fail(name, " must name columns of data.")
  }
  encode_value(found, name)
}
