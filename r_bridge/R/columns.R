# Arguments that name columns, bare or quoted, and are read once the data is known.

# The variables are copied now, so that an exposure made in a loop keeps its own values.
capture <- function(expression, environment) {
  frozen <- new.env(parent = environment)
  for (name in all.vars(expression)) {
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
  if (name %in% c("coords", "id")) {
    return(resolve_names(column, data, name))
  }
  value <- evaluate(column$expression, column$environment, data)
  if (length(value) <= 1) {
    return(encode_value(value, name))
  }
  if (!is_column(value)) {
    fail(name, " must name a column of data, or give one value for each row.")
  }
  encode_column(value, if (is.language(column$expression)) as_utf8(deparse1(column$expression)))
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
