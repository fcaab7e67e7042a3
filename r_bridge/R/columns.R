# Arguments that name columns, bare or quoted, and are read once the data is known.

# The variables are copied now, so that an exposure made in a loop keeps its own values.
capture <- function(quosure) {
  quosure <- unwrapped(quosure)
  # Map() reuses one call for all its turns, and changes it in place.
  expression <- rlang::duplicate(rlang::quo_squash(quosure))
  environment <- rlang::quo_get_env(quosure)
  if (is.call(expression) && identical(expression[[1]], quote(`[[`))) {
    # As in lapply()'s X[[i]], where X and i are not columns, whatever the data holds.
    check_extractions(expression, environment)
    expression <- tryCatch(eval(expression, environment), error = function(error) expression)
  }
  frozen <- new.env(parent = environment)
  freeze(quosure, environment, frozen)
  structure(list(expression = expression, environment = frozen), class = "causalbound_column")
}

# With what {{ }} and !! stand for put in their place, and the ~ taken off a one-sided formula.
unwrapped <- function(quosure) {
  expression <- rlang::quo_get_expr(quosure)
  environment <- rlang::quo_get_env(quosure)
  if (is.call(expression) && any(c("{", "!") %in% all.names(expression))) {
    # In base R, !!x is a double negation, and x may be a column.
    injected <- function() eval(as.call(list(rlang::quo, expression)), environment)
    quosure <- tryCatch(injected(), error = function(error) quosure)
    expression <- rlang::quo_get_expr(quosure)
  }
  if (rlang::is_formula(expression, lhs = FALSE)) {
    return(rlang::quo_set_expr(quosure, expression[[2]]))
  }
  quosure
}

# Copies the variables that an expression reads. A part that was passed on has its own.
freeze <- function(expression, environment, frozen) {
  if (rlang::is_quosure(expression)) {
    freeze(rlang::quo_get_expr(expression), rlang::quo_get_env(expression), frozen)
  } else if (is.call(expression)) {
    lapply(Filter(Negate(rlang::is_missing), as.list(expression)[-1]), freeze, environment, frozen)
  } else if (is.symbol(expression)) {
    value <- tryCatch(get0(as.character(expression), environment), error = function(error) NULL)
    if (!is.null(value)) {
      assign(as.character(expression), value, envir = frozen)
    }
  }
}

# A misspelt d$column is NULL, which would mean that there are no clusters, or no cap.
check_extractions <- function(expression, environment) {
  if (!is.call(expression)) {
    return(NULL)
  }
  lapply(Filter(is.call, as.list(expression)), check_extractions, environment)
  if (function_name(expression) %in% c("$", "[[") && length(expression) == 3) {
    value <- function(part) suppressWarnings(try(eval(part, environment), silent = TRUE))
    frame <- value(expression[[2]])
    if (is.data.frame(frame) && is.null(value(expression))) {
      name <- if (function_name(expression) == "$") expression[[3]] else value(expression[[3]])
      fail_unknown(as.character(name), frame, deparse1(expression[[2]]))
    }
  }
}

fail_unknown <- function(name, data, where = "data") {
  distance <- utils::adist(name, names(data), ignore.case = TRUE)
  fail(
    "There is no column '", name, "' in ", where, ". Did you mean '",
    names(data)[which.min(distance)], "'?",
    if (ncol(data) == 1) " It has a single column: check the file's separator."
  )
}

# Stata and fixest join columns of labels with + or ^, which R would take for arithmetic.
check_not_joined <- function(expression, data, name) {
  joined <- function(x) {
    is.symbol(x) || (is.call(x) && length(x) == 3 && function_name(x) %in% strsplit("+*^/", "")[[1]] &&
      joined(x[[2]]) && joined(x[[3]]))
  }
  columns <- all.vars(expression)
  if (is.call(expression) && joined(expression) && all(columns %in% names(data))) {
    fail(
      "In ", name, ", ", deparse1(expression), " would do arithmetic on the labels. For each ",
      "combination of them write c(", toString(columns), "); for the arithmetic, put it inside I()."
    )
  }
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
  check_extractions(expression, column$environment)
  if (labels) {
    check_not_joined(expression, data, name)
  }
  if (name %in% c("coords", "id") || (labels && lists_columns(expression, data))) {
    return(resolve_names(column, data, name))
  }
  value <- evaluate(expression, column$environment, data)
  if (rlang::is_formula(value, lhs = FALSE)) {
    return(resolve_column(capture(rlang::as_quosure(value)), data, name))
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
  written <- is.language(expression)
  column <- encode_column(with_named_na(value), if (written) as_utf8(deparse1(expression)))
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
