# What only R can see in its formulas: the rows that lack an input, and the facts from which
# causalbound/rbridge/formula_facts.py decides on errors and warnings. The facts are the columns
# that a term reads, its comparisons, and their value labels. R itself marks the rows that lack an
# input, because those must be known before a covariate's levels become columns. The tests of both
# languages run one table of formulas and verdicts, tests/testthat/formula-cases.csv.

fillers <- c("is.na", "coalesce", "replace_na", "fcoalesce", "nafill", "addNA", "complete.cases")

function_name <- function(call) {
  sub("^.*:::?", "", deparse1(call[[1]]))
}

# The variables that an expression reads, by role: "handled" if it deals with their being missing,
# "optional" in a branch or a filler, and otherwise "needed".
roles <- function(expression, role = "needed") {
  if (!is.call(expression) || function_name(expression) %in% c("$", "@", "function")) {
    return(stats::setNames(rep(role, length(variables(expression))), variables(expression)))
  }
  name <- function_name(expression)
  parts <- as.list(expression)[-1]
  inner <- rep(role, length(parts))
  if (role != "handled") {
    if (name %in% c(fillers, "ifelse", "if_else", "fifelse", "replace")) inner[-1] <- "optional"
    if (name %in% fillers || keeps_missing(name, parts)) inner[1] <- "handled"
    if (any(as.character(parts[names(parts) == "na.rm"]) %in% c("TRUE", "T"))) {
      # mean(a, na.rm = TRUE) fills in nothing in the row that lacks a.
      inner[] <- "optional"
    }
  }
  unlist(unname(Map(roles, parts, inner)))
}

keeps_missing <- function(name, parts) {
  name == "factor" && "exclude" %in% names(parts) && is.null(parts[["exclude"]])
}

# Rows in which a column that the term needs is missing or blank. Each is judged on its own.
# Without this, arm %in% "drug" would call a unit with no arm a control. `as_level` says whether the
# level that addNA() makes counts as a value. It must be known before model.matrix() finds levels.
gaps <- function(expression, data, as_level = TRUE) {
  found <- roles(expression)
  needed <- setdiff(names(found)[found == "needed"], names(found)[found == "handled"])
  missing <- logical(nrow(data))
  for (x in Filter(is_column, as.list(data)[intersect(needed, names(data))])) {
    missing <- missing | is.na(if (is.factor(x) && !as_level) as.character(x) else x)
    if (is.character(x) || is.factor(x)) {
      missing <- missing | grepl("^\\s*$", as.character(x), useBytes = TRUE)
    }
  }
  as.vector(missing)
}

# `results` names the columns that hold the outcome and any treatment, which are the first `terms`.
formula_facts <- function(formula, terms, results, data) {
  describe <- function(term, k) {
    columns <- intersect(variables(term), names(data))
    list(
      text = term_name(term), result = unname(results[k]),
      role = if (k > length(results)) "covariate" else names(results)[k],
      columns = as_utf8(columns), extracted = as_utf8(extracted(term, data, environment(formula))),
      strings = as_utf8(strings(term)), comparisons = comparisons(term, data),
      value_labels = Filter(length, lapply(columns, label_facts, data))
    )
  }
  list(
    text = term_name(formula), terms = Map(describe, terms, seq_along(terms)),
    right = tokens(formula[[3]]), amounts = as_utf8(names(Filter(is.numeric, as.list(data))))
  )
}

strings <- function(x) {
  if (is.call(x)) unlist(lapply(as.list(x), strings)) else if (is.character(x)) x
}

label_facts <- function(name, data) {
  labels <- value_labels(data[[name]])
  if (!is.null(labels)) {
    list(column = as_utf8(name), codes = as.numeric(labels), labels = as_utf8(names(labels)))
  }
}

# Each comparison of a column with constants.
comparisons <- function(expression, data) {
  if (!is.call(expression)) {
    return(list())
  }
  parts <- unname(as.list(expression)[-1])
  compares <- function_name(expression) %in% c("==", "!=", "%in%", "<", "<=", ">", ">=")
  known <- vapply(parts, function(x) is.symbol(x) && as.character(x) %in% names(data), TRUE)
  constant <- vapply(parts, function(x) !is.symbol(x) && all(all.names(x) == "c"), TRUE)
  if (!compares || !any(known) || !any(constant)) {
    return(as.list(do.call(c, lapply(parts, comparisons, data))))
  }
  column <- data[[as.character(parts[[which(known)]])]]
  values <- eval(parts[[which(!known)]], baseenv())
  list(comparison_facts(expression, as_typed(column), as_typed(values)))
}

comparison_facts <- function(expression, column, values) {
  by_order <- grepl("[<>]", function_name(expression))
  found <- if (by_order) values else unique(plain_vector(column))
  absent <- values[!is.na(values) & !values %in% found]
  list(
    text = term_name(expression), by_order = by_order, is_text = is.character(column),
    values = plain_vector(values), absent = plain_vector(absent),
    words = if (length(absent) > 0 && is.character(found)) found[!is.na(found)]
  )
}

# A side of a formula as its own operators and parentheses, and its terms, each as one piece.
tokens <- function(side) {
  if (!is.call(side) || !function_name(side) %in% c("+", "-", "*", ":", "/", "^", "(")) {
    return(term_name(side))
  }
  operator <- function_name(side)
  last <- tokens(side[[length(side)]])
  c(if (length(side) == 3) tokens(side[[2]]), operator, last, if (operator == "(") ")")
}
