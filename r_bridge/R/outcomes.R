# The left side of a formula: one outcome, or several inside cbind().

takes_outcomes <- function(analysis) {
  analysis %in% c("effects", "randomization_test", "report")
}

# The outcomes' expressions, by name. Each is evaluated alone, as cbind() turns a factor into codes.
read_outcomes <- function(left, data, analysis) {
  if (!rlang::is_call(left, "cbind") || length(left) < 3) {
    return(stats::setNames(list(left), term_name(left)))
  }
  if (!takes_outcomes(analysis)) {
    fail(
      "This analysis takes one outcome, not ", deparse1(left), ". Only exposure_effects(), ",
      "randomization_test() and report() take several."
    )
  }
  outcomes <- arguments_of(left)
  written <- vapply(outcomes, term_name, "", USE.NAMES = FALSE)
  given <- as_utf8(rlang::names2(outcomes))
  labels <- ifelse(nzchar(given), given, written)
  if (anyDuplicated(labels)) {
    fail("The outcome '", labels[anyDuplicated(labels)], "' is in cbind() twice. Remove one.")
  }
  taken <- labels[labels != written & labels %in% as_utf8(names(data))]
  if (length(taken) > 0) {
    fail("In cbind(), '", taken[1], "' is the name of a column of data. Give the outcome another.")
  }
  stats::setNames(outcomes, labels)
}

# y1 + y2 ~ treat is a sum here, as it is in lm(). In Python it means two outcomes.
sum_notes <- function(left, data, analysis) {
  parts <- summands(left)
  is_outcome <- function(part) {
    any(variables(part) %in% names(data)) && !rlang::is_call(part, c("-", "*", "/", "^"))
  }
  if (!takes_outcomes(analysis) || length(parts) < 2 || !all(vapply(parts, is_outcome, TRUE))) {
    return(NULL)
  }
  several <- paste0("cbind(", toString(vapply(parts, deparse1, "", backtick = TRUE)), ")")
  columns <- as.list(data)[as.character(Filter(is.symbol, parts))]
  if (any(vapply(columns, function(x) is.character(x) || is.factor(x), TRUE))) {
    fail(deparse1(left), " would add up text. For several outcomes, write ", several, ".")
  }
  paste0(
    "The outcome ", deparse1(left), " was taken as one sum, as lm() takes it. For several ",
    "outcomes, write ", several, "; to confirm the sum, write I(", deparse1(left), ")."
  )
}

summands <- function(expression) {
  if (rlang::is_call(expression, "+", n = 2)) {
    return(c(summands(expression[[2]]), summands(expression[[3]])))
  }
  list(expression)
}
