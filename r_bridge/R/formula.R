# R evaluates the formula. Python gets its terms as columns, and a formula that only names them.

encode_model <- function(formula, data) {
  terms <- read_terms(formula, data)
  labels <- attr(terms, "term.labels")
  environment <- environment(terms)
  expressions <- list(terms[[2]], str2lang(labels[1]))
  columns <- lapply(expressions, evaluate_term, data, environment)
  names(columns) <- vapply(expressions, term_name, "")
  treatment <- encode_treatment(columns[[2]])
  if (length(labels) > 1) {
    check_covariates(labels[-1], expressions, data)
    columns <- c(columns, covariate_columns(labels[-1], data, environment))
  }
  frame <- encode_frame(data)
  # A term that is not itself a column of the data must not take the place of one.
  own <- names(columns) %in% as_utf8(c(all.vars(terms)))
  taken <- c(setdiff(frame$names, names(columns)[own]), names(columns))
  names(columns) <- utils::tail(make.unique(gsub("`", "", taken)), length(columns))
  encoded <- lapply(columns, encode_column)
  encoded[[2]] <- treatment
  others <- !frame$names %in% names(columns)
  frame$names <- c(frame$names[others], names(columns))
  frame$columns <- c(frame$columns[others], unname(encoded))
  quoted <- paste0("`", names(columns), "`")
  list(
    formula = paste(quoted[1], "~", paste(quoted[-1], collapse = " + ")),
    data = tagged(
      "table",
      frame = frame, formula_columns = as_utf8(all.vars(terms)),
      comparisons = lapply(expressions, comparison, data)
    )
  )
}

read_terms <- function(formula, data) {
  shape <- "Write it as outcome ~ treatment, or outcome ~ treatment + covariates."
  if (!inherits(formula, "formula") || length(formula) != 3) {
    fail("formula must have two sides. ", shape)
  }
  terms <- stats::terms(formula, data = data, keep.order = TRUE)
  if (!identical(attr(terms, "order")[1], 1L) || !is.null(attr(terms, "offset"))) {
    fail("The first term on the right must be the treatment alone, with no offset. ", shape)
  }
  if ("|" %in% vapply(attr(terms, "term.labels"), outer_function, "")) {
    fail("The formula cannot hold | outside I(). Blocks and clusters go in the design. ", shape)
  }
  for (name in setdiff(variables(attr(terms, "variables")), names(data))) {
    if (!exists(name, environment(terms))) {
      distance <- utils::adist(name, names(data), ignore.case = TRUE)
      fail(
        "There is no column '", name, "' in data. Did you mean '", names(data)[which.min(distance)],
        "'?", if (ncol(data) == 1) " It has a single column: check the file's separator."
      )
    }
  }
  terms
}

outer_function <- function(label) {
  expression <- str2lang(label)
  if (is.call(expression)) deparse1(expression[[1]]) else ""
}

# As all.vars(), but the b of a$b is not a variable.
variables <- function(expression) {
  if (!is.call(expression)) {
    return(all.vars(expression))
  }
  parts <- as.list(expression)[-1]
  if (deparse1(expression[[1]]) %in% c("$", "@")) {
    parts <- parts[1]
  }
  unique(as.character(unlist(lapply(parts, variables))))
}

term_name <- function(expression) {
  as_utf8(if (is.symbol(expression)) expression else deparse1(expression))
}

# Rows in which a column that the term reads is missing or blank, unless it deals with that.
# Without this, arm %in% "drug" would call a unit with no arm a control.
gaps <- function(expression, data) {
  missing <- logical(nrow(data))
  if (!any(c("is.na", "coalesce", "replace_na", "fcoalesce", "addNA") %in% all.names(expression))) {
    for (x in Filter(is_column, as.list(data)[intersect(variables(expression), names(data))])) {
      missing <- missing | is.na(x)
      if (is.character(x) || is.factor(x)) {
        missing <- missing | grepl("^\\s*$", as.character(x), useBytes = TRUE)
      }
    }
  }
  as.vector(missing)
}

evaluate_term <- function(expression, data, environment) {
  value <- eval(expression, data, environment)
  if (!is_column(value) || length(value) != nrow(data)) {
    fail("The term '", term_name(expression), "' must give one value for each row of data.")
  }
  value[gaps(expression, data)] <- NA
  value
}

# Value labels go along, because they may say which code means treated.
encode_treatment <- function(x) {
  labels <- attr(x, "labels", exact = TRUE)
  column <- encode_column(x)
  if (is.numeric(labels) && !is.null(names(labels))) {
    column <- c(column, list(codes = as.numeric(labels), labels = as_utf8(names(labels))))
  }
  column
}

comparison <- function(expression, data) {
  strings <- function(x) {
    if (is.call(x)) unlist(lapply(as.list(x), strings)) else if (is.character(x)) x
  }
  columns <- names(Filter(is_column, as.list(data)[intersect(variables(expression), names(data))]))
  found <- as_utf8(strings(expression))
  list(text = term_name(expression), strings = found, columns = as_utf8(columns)[length(found) > 0])
}

check_covariates <- function(labels, expressions, data) {
  used <- lapply(expressions, function(x) intersect(variables(x), names(data)))
  for (label in labels) {
    columns <- variables(str2lang(label))
    if (any(used[[2]] %in% columns)) {
      fail(
        "The covariate '", label, "' involves the treatment. Covariates must be fixed before ",
        "the draw, and no interaction is needed. Join them with +."
      )
    }
    if (length(used[[1]]) > 0 && all(used[[1]] %in% columns)) {
      fail("The covariate '", label, "' is made from the outcome. Use only what came before.")
    }
  }
}

covariate_columns <- function(labels, data, environment) {
  terms <- stats::terms(stats::reformulate(labels, env = environment), keep.order = TRUE)
  frame <- stats::model.frame(terms, data, na.action = stats::na.pass)
  frame[] <- Map(covariate, frame, as.list(attr(terms, "variables"))[-1], list(data))
  matrix <- stats::model.matrix(terms, frame)[, -1, drop = FALSE]
  columns <- lapply(seq_len(ncol(matrix)), function(k) unname(matrix[, k]))
  stats::setNames(columns, as_utf8(colnames(matrix)))
}

covariate <- function(x, expression, data) {
  x[gaps(expression, data)] <- NA
  if (is.character(x) || is.factor(x)) {
    x <- factor(x)
    if (nlevels(x) > 500) {
      fail("The covariate '", term_name(expression), "' has over 500 levels. Merge some of them.")
    }
    # model.matrix() refuses a factor with one level; Python drops a constant.
    return(if (nlevels(x) < 2) as.numeric(x) else x)
  }
  if (is.matrix(x)) x else ifelse(is.na(x), NA_real_, as.numeric(unclass(x)))
}
