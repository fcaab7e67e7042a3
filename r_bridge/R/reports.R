# A report's focal test of spillover is slow, and its page seldom needs it. Until it is asked for,
# an environment stands in its place, and then keeps it.

`[[.causalbound_report` <- function(x, ...) {
  completed(NextMethod(), x)
}

`$.causalbound_report` <- function(x, name) {
  completed(NextMethod(), x)
}

`[.causalbound_report` <- function(x, ...) {
  lapply(NextMethod(), completed, x)
}

as.list.causalbound_report <- function(x, ...) {
  x[] <- lapply(unclass(x), completed, x)
  x
}

with.causalbound_report <- function(data, expr, ...) {
  eval(substitute(expr), as.list(data), parent.frame())
}

completed <- function(element, report) {
  if (!is.environment(element)) {
    return(element)
  }
  if (!exists("test", element, inherits = FALSE)) {
    path <- c(attr(report, "path"), "spillover_test")
    found <- follow_up(report, paths = list(path), whole = TRUE)
    element$test <- if (!is.null(found)) as_fit(found, attr(report, "request"), NULL, path)
  }
  element$test
}
