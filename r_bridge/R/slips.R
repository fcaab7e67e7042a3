# Slips in naming a column that R would evaluate without a word.

is_extraction <- function(expression) {
  rlang::is_call(expression, c("$", "[["), n = 2)
}

extracted_name <- function(expression, environment) {
  name <- expression[[3]]
  as.character(if (rlang::is_call(expression, "$")) name else eval(name, environment))
}

# Code inside these may well expect a column to be absent.
guards <- c("if", "switch", "is.null", "length", "%||%", "&&", "||", "function")

# A misspelt d$column is NULL, which would mean that there are no clusters, or no cap. A list counts
# as a table if all its elements have `n` rows.
check_extractions <- function(expression, environment, n = NA) {
  if (!is.call(expression) || function_name(expression) %in% guards) {
    return(NULL)
  }
  lapply(arguments_of(expression), check_extractions, environment, n)
  if (is_extraction(expression)) {
    frame <- trial(expression[[2]], NULL, environment)
    columns <- is.list(frame) && !is.null(names(frame)) && isTRUE(all(lengths(frame) == n))
    if ((is.data.frame(frame) || columns) && is.null(trial(expression, NULL, environment))) {
      fail_unknown(extracted_name(expression, environment), frame, deparse1(expression[[2]]))
    }
  }
}

# The value, or the error, with no warning and none of the user's random numbers used up.
trial <- function(expression, data, environment) {
  with_own_seed(suppressWarnings(tryCatch(eval(expression, data, environment), error = identity)))
}

# The same, where d$column came through the arguments of the user's own functions.
check_passed_on <- function(quosure) {
  source <- quosure
  for (depth in seq_len(sys.nframe())) {
    if (is.null(source) || !rlang::quo_is_symbol(source)) {
      break
    }
    lookup <- as.call(list(rlang::enquo0, rlang::quo_get_expr(source)))
    source <- tryCatch(eval(lookup, rlang::quo_get_env(source)), error = function(error) NULL)
  }
  if (depth > 1 && !is.null(source)) {
    check_extractions(rlang::quo_get_expr(source), rlang::quo_get_env(source))
  }
}

fail_unknown <- function(name, data, where = "data") {
  distance <- utils::adist(name, names(data), ignore.case = TRUE)
  fail(
    "There is no column '", name, "' in ", where, ". Did you mean '",
    names(data)[which.min(distance)], "'?",
    if (length(data) == 1) " It has a single column: check the file's separator."
  )
}

# Stata and fixest join columns of labels with + or ^, which R would take for arithmetic. That is
# harmless only if it keeps every combination apart.
check_not_joined <- function(expression, environment, data, name) {
  parts <- operands(expression)
  values <- if (length(parts) > 1) lapply(parts, trial, data, environment)
  whole <- function(x) is_column(x) && length(x) == nrow(data)
  if (length(values) == 0 || !all(vapply(values, whole, TRUE))) {
    return(NULL)
  }
  result <- trial(expression, data, environment)
  combinations <- do.call(paste, lapply(values, function(x) match(x, x)))
  known <- !Reduce(`|`, lapply(values, is.na))
  counted <- ":" %in% all.names(expression) && !is.factor(result)
  if (counted || !whole(result) || !same_groups(result[known], combinations[known])) {
    fail(
      "In ", name, ", ", deparse1(expression), " would do arithmetic on the labels. For each ",
      "combination of them write interaction(", toString(vapply(parts, deparse1, "")),
      "); for the arithmetic, put it inside I()."
    )
  }
}

same_groups <- function(first, second) {
  !anyNA(first) && length(unique(first)) == length(unique(second))
}

operands <- function(expression) {
  if (rlang::is_call(expression, c("+", "*", "^", "/", ":", "("))) {
    return(do.call(c, lapply(arguments_of(expression), operands)))
  }
  list(expression)
}
