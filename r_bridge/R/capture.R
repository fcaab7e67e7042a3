# Recording an argument that names a column, in any of R's ways, before the data is known.

# The variables are copied now, so that an exposure made in a loop keeps its own values.
capture <- function(quosure) {
  check_passed_on(quosure)
  negated <- doubly_negated(quosure)
  quosure <- unwrapped(quosure)
  if (rlang::quo_is_missing(quosure)) {
    fail("An argument that names a column is missing. To name none, pass NULL.")
  }
  # Map() reuses one call for all its turns, and changes it in place.
  expression <- rlang::duplicate(rlang::quo_squash(quosure))
  environment <- rlang::quo_get_env(quosure)
  if (is_extraction(expression) && identical(expression[[2]], quote(.data))) {
    expression <- extracted_name(expression, environment)
  } else if (rlang::is_call(expression, "[[")) {
    # As in lapply()'s X[[i]], where X and i are not columns, whatever the data holds.
    check_extractions(expression, environment)
    expression <- tryCatch(eval(expression, environment), error = function(error) expression)
  }
  column <- list(expression = expression, environment = copied(quosure), negated = negated)
  if (is.call(expression) && is_tidy(rlang::quo_get_expr(quosure))) {
    column$quosure <- frozen(quosure)
  }
  structure(column, class = "causalbound_column")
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
  if (!rlang::is_formula(expression, lhs = FALSE)) {
    return(quosure)
  }
  own <- attr(expression, ".Environment")
  rlang::new_quosure(rlang::f_rhs(expression), if (is.null(own)) rlang::get_env(quosure) else own)
}

# The x of !!x, which in a subset may be base R's way to make x logical; NA if x is no plain name.
doubly_negated <- function(quosure) {
  expression <- rlang::quo_get_expr(quosure)
  if (rlang::is_call(expression, "!") && rlang::is_call(expression[[2]], "!")) {
    name <- expression[[2]][[2]]
    value <- if (is.symbol(name)) value_of(name, rlang::quo_get_env(quosure))
    if (is.symbol(name) && !is.language(value) && !is.character(value)) as.character(name) else NA
  }
}

value_of <- function(name, environment) {
  quietly <- function() suppressWarnings(get0(as.character(name), environment))
  tryCatch(quietly(), error = function(error) NULL)
}

arguments_of <- function(call) {
  Filter(Negate(rlang::is_missing), as.list(call)[-1])
}

# An environment with copies of the variables that a quosure reads.
copied <- function(quosure) {
  copies <- new.env(parent = rlang::quo_get_env(quosure))
  copy <- function(expression, environment) {
    if (rlang::is_quosure(expression)) {
      copy(rlang::quo_get_expr(expression), rlang::quo_get_env(expression))
    } else if (is.call(expression)) {
      lapply(arguments_of(expression), copy, environment)
    } else if (is.symbol(expression) && !is.null(value <- value_of(expression, environment))) {
      assign(as.character(expression), value, envir = copies)
    }
  }
  copy(quosure)
  copies
}

# Whether only rlang can evaluate it: it has a pronoun, or a part that was written elsewhere.
is_tidy <- function(expression) {
  if (!is.call(expression)) {
    return(rlang::is_symbol(expression, c(".data", ".env")))
  }
  rlang::is_quosure(expression) || any(vapply(arguments_of(expression), is_tidy, TRUE))
}

# Each part gets its own copies, as a function and its caller may use one name for two things.
frozen <- function(expression) {
  if (rlang::is_quosure(expression)) {
    inner <- rlang::quo_get_expr(expression)
    own <- copied(rlang::quo_set_expr(expression, without_quosures(inner)))
    return(rlang::new_quosure(frozen(inner), own))
  }
  if (!is.call(expression) || !is_tidy(expression)) {
    return(expression)
  }
  as.call(lapply(expression, frozen))
}

without_quosures <- function(expression) {
  if (!is.call(expression) || !is_tidy(expression)) {
    return(expression)
  }
  if (!rlang::is_quosure(expression)) as.call(lapply(expression, without_quosures))
}
