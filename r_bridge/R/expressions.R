# What a formula could hide: missing values, comparisons that never hold, and arithmetic not done.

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
# level that addNA() makes counts as a value.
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

# For Python to find text that differs only in letter case.
comparison <- function(expression, data) {
  strings <- function(x) {
    if (is.call(x)) unlist(lapply(as.list(x), strings)) else if (is.character(x)) x
  }
  columns <- names(Filter(is_column, as.list(data)[intersect(variables(expression), names(data))]))
  found <- as_utf8(strings(expression))
  list(text = term_name(expression), strings = found, columns = as_utf8(columns)[length(found) > 0])
}

# Refuses text against a number, or in alphabetical order. Returns the values that never occur.
check_comparisons <- function(expression, data) {
  if (!is.call(expression)) {
    return(NULL)
  }
  parts <- as.list(expression)[-1]
  compares <- function_name(expression) %in% c("==", "!=", "%in%", "<", "<=", ">", ">=")
  known <- vapply(parts, function(x) is.symbol(x) && as.character(x) %in% names(data), TRUE)
  constant <- vapply(parts, function(x) is.atomic(x) || all(all.names(x) == "c"), TRUE)
  if (!compares || !any(known) || !any(constant & !known)) {
    return(unlist(lapply(parts, check_comparisons, data)))
  }
  column <- data[[as.character(parts[[which(known)]])]]
  check_comparison(expression, column, eval(parts[[which(!known)]], baseenv()))
}

check_comparison <- function(expression, column, value) {
  start <- paste0("In ", term_name(expression), ", ")
  if (grepl("[<>]", function_name(expression))) {
    if (is.character(column) && !all(grepl("^[0-9]{4}-[0-9]{2}", value))) {
      fail(start, "text has no order but the alphabet's. Make it numbers, or an ordered factor.")
    }
    return(NULL)
  }
  found <- stats::na.omit(unique(plain_vector(column)))
  absent <- stats::na.omit(value[!value %in% found])
  if (length(absent) == 0) {
    return(NULL)
  }
  if (is.character(found) && is.numeric(value) && anyNA(suppressWarnings(as.numeric(found)))) {
    fail(start, "text is compared with a number. Compare it with one of its own values.")
  }
  paste0(start, "'", absent[1], "' never occurs in the column. Check how that is coded.")
}

# Operators between terms that look like arithmetic, and do none.
between_terms <- function(side, data) {
  if (!is.call(side) || !function_name(side) %in% c("+", "-", "*", ":", "/", "^", "(")) {
    return(NULL)
  }
  note <- if (length(side) == 3 && is_arithmetic(function_name(side), side[[2]], side[[3]], data)) {
    paste0("In a formula, ", term_name(side), " does no arithmetic. Put it inside I() for that.")
  }
  c(note, unlist(lapply(as.list(side)[-1], between_terms, data)))
}

is_arithmetic <- function(operator, left, right, data) {
  switch(operator,
    "^" = !is.call(left) || function_name(left) != "(",
    "*" = ,
    ":" = identical(left, right),
    "-" = !all(all.vars(right) %in% all.vars(left)) && !"." %in% all.vars(left),
    "/" = is.symbol(left) && is.numeric(data[[as.character(left)]]),
    FALSE
  )
}

no_answer <- paste0(
  "^ *(dk|n/?a|unknown|missing( value| data)?|refus(ed|al)( to .*)?|do(es)?( ?n.{1,3}t| not) know|",
  "no (answer|response)|not (applicable|asked|answered|stated|known))[ ./]*($|/)"
)

# Stata and SPSS codes, such as 999, whose labels say that there was no answer.
non_answers <- function(expression, data) {
  typed <- strsplit(term_name(expression), "[^[:alnum:]_.-]+")[[1]]
  unlist(lapply(intersect(variables(expression), names(data)), function(name) {
    x <- data[[name]]
    labels <- value_labels(x)
    labels <- labels[grepl(no_answer, names(labels), ignore.case = TRUE, useBytes = TRUE)]
    # A code that the formula mentions is one that it deals with.
    labels <- labels[!is.na(labels) & !as.character(labels) %in% typed]
    labels <- if (length(labels) > 0) labels[labels %in% plain_vector(x)]
    if (length(labels) > 0) {
      paste0(
        "In '", name, "' the code ", labels[1], " is labelled '", names(labels)[1],
        "', but was used as the number that it is. Set it to NA."
      )
    }
  }))
}
