# R evaluates the formula. Python gets its terms as columns, and a formula that only names them.

read_model <- function(formula, data, analysis, has_arms = FALSE) {
  terms <- read_terms(formula, data, analysis)
  labels <- attr(terms, "term.labels")
  environment <- environment(terms)
  awaited <- analysis == "simulate" && is_undrawn(labels[1], data, environment)
  drawn <- analysis != "plan" && !awaited
  outcomes <- read_outcomes(terms[[2]], data, analysis)
  treatment <- if (drawn) str2lang(labels[1])
  expressions <- c(unname(outcomes), treatment)
  covariates <- if (analysis == "plan") labels else labels[-1]
  notes <- c(
    coded("outcome_sum", sum_notes(terms[[2]], data, analysis)),
    coded("merged_times", merged_notes(terms[[3]], data)),
    coded("covariate_type", digits_notes(covariates, data))
  )
  values <- lapply(expressions, evaluate_term, data, environment)
  left <- seq_along(outcomes)
  roles <- c(rep("outcome", length(left)), "treatment")[seq_along(values)]
  columns <- Map(with_labels, lapply(values, encode_column), values, roles)
  arms <- if (drawn && has_arms) values[[length(values)]]
  codes <- codes_of(arms)
  if (!is.null(arms)) {
    columns[[length(values)]] <- encode_categories(arms, codes)
  }
  names(columns) <- c(names(outcomes), vapply(expressions[-left], term_name, ""))
  if (length(covariates) > 0) {
    columns <- c(columns, lapply(covariate_columns(covariates, data, environment), encode_column))
  }
  # A term that is not itself a column of the data must not take the place of one.
  own <- names(columns) %in% as_utf8(c(all.vars(terms)))
  taken <- c(setdiff(as_utf8(names(data)), names(columns)[own]), names(columns))
  names(columns) <- utils::tail(make.unique(gsub("`", "", taken)), length(columns))
  results <- stats::setNames(names(columns)[seq_along(roles)], roles)
  quoted <- paste0("`", names(columns), "`")
  right <- c(if (awaited && length(covariates) > 0) "treat", quoted[-left])
  list(
    formula = paste(joined(quoted[left]), "~", joined(right)),
    columns = columns, variables = all.vars(terms), notes = notes, arm_codes = codes,
    arm_labels = if (!is.null(arms)) present(columns[[length(values)]]$values),
    outcomes = stats::setNames(outcomes, results[left]),
    facts = formula_facts(formula, c(expressions, lapply(covariates, str2lang)), results, data),
    after_draw = if (drawn) after_draw(outcomes, treatment, data),
    source_of_treatment = intersect(variables(treatment), names(data))
  )
}

joined <- function(terms) {
  if (length(terms) > 0) paste(terms, collapse = " + ") else "1"
}

is_undrawn <- function(label, data, environment) {
  is.na(label) || (label == "treat" && !label %in% names(data) && !exists(label, environment))
}

# The columns that treatment has changed. An expression may also read what came before, as the
# denominator of a rate does.
after_draw <- function(outcomes, treatment, data) {
  found <- lapply(outcomes, function(outcome) {
    while (is.call(outcome) && deparse1(outcome[[1]]) %in% c("I", "(", "/")) {
      outcome <- outcome[[2]]
    }
    intersect(variables(outcome), names(data))
  })
  names(found) <- rep("outcome", length(found))
  found <- c(found, list(treatment = if (is.symbol(treatment)) as.character(treatment)))
  found <- found[lengths(found) == 1]
  stats::setNames(as.list(names(found)), as_utf8(unlist(found)))
}

read_terms <- function(formula, data, analysis) {
  shape <- "Write it as outcome ~ treatment, or outcome ~ treatment + covariates."
  if (!inherits(formula, "formula") || length(formula) != 3) {
    fail("formula must have two sides. ", shape)
  }
  terms <- stats::terms(formula, data = data, keep.order = TRUE)
  first <- attr(terms, "order")[1]
  alone <- identical(first, 1L) || analysis == "plan" || (analysis == "simulate" && is.na(first))
  if (!alone || !is.null(attr(terms, "offset"))) {
    fail("The first term on the right must be the treatment alone, with no offset. ", shape)
  }
  if ("|" %in% vapply(attr(terms, "term.labels"), outer_function, "")) {
    fail("The formula cannot hold | outside I(). Blocks and clusters go in the design. ", shape)
  }
  check_extractions(attr(terms, "variables"), environment(terms))
  check_variables(terms, data, if (analysis == "simulate") "treat")
  terms
}

check_variables <- function(terms, data, awaited) {
  for (name in setdiff(variables(attr(terms, "variables")), c(names(data), awaited))) {
    if (!exists(name, environment(terms))) {
      fail_unknown(name, data)
    }
  }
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
  if (identical(expression[[1]], quote(`function`))) {
    return(setdiff(variables(parts[[2]]), names(parts[[1]])))
  }
  if (deparse1(expression[[1]]) %in% c("$", "@")) {
    parts <- parts[1]
  }
  unique(as.character(unlist(lapply(parts, variables))))
}

term_name <- function(expression) {
  as_utf8(if (is.symbol(expression)) expression else deparse1(expression))
}

evaluate_term <- function(expression, data, environment) {
  value <- as_label(eval_typed(expression, data, environment))
  if (!is_column(value) || length(value) != nrow(data)) {
    fail("The term '", term_name(expression), "' must give one value for each row of data.")
  }
  value[gaps(expression, data, as_level = FALSE)] <- NA
  value
}

# The columns of data that an expression reaches as df$x, df[["x"]] or df[, "x"]. Another table's
# column of that name, such as the baseline survey's, is not one.
extracted <- function(expression, data, environment) {
  if (!is.call(expression)) {
    return(NULL)
  }
  parts <- as.list(expression)[-1]
  if (!function_name(expression) %in% c("$", "[[", "[")) {
    return(unlist(lapply(parts, extracted, data, environment)))
  }
  name <- intersect(as.character(utils::tail(parts, 1)), names(data))
  # Inside with() or the like, it may have no value here.
  value <- function() tryCatch(eval(expression, data, environment), error = function(error) NULL)
  if (length(name) == 1 && identical(value(), data[[name]])) name
}

covariate_columns <- function(labels, data, environment) {
  terms <- stats::terms(stats::reformulate(labels, env = environment), keep.order = TRUE)
  expressions <- as.list(attr(terms, "variables"))[-1]
  attr(terms, "predvars") <- as.call(c(list, lapply(expressions, eval_typed, data, environment)))
  frame <- stats::model.frame(terms, data, na.action = stats::na.pass)
  frame[] <- Map(covariate, frame, expressions, list(data))
  matrix <- stats::model.matrix(terms, frame)[, -1, drop = FALSE]
  columns <- lapply(seq_len(ncol(matrix)), function(k) unname(matrix[, k]))
  stats::setNames(columns, as_utf8(colnames(matrix)))
}

covariate <- function(x, expression, data) {
  x <- without_integer64(x)
  x[gaps(expression, data)] <- NA
  if (is.character(x) || is.factor(x)) {
    x <- factor(with_named_na(x))
    if (nlevels(x) > 500) {
      fail("The covariate '", term_name(expression), "' has over 500 levels. Merge some of them.")
    }
    # model.matrix() refuses a factor with one level; Python drops a constant.
    return(if (nlevels(x) < 2) as.numeric(x) else x)
  }
  if (is.matrix(x)) x else ifelse(is.na(x), NA_real_, as.numeric(unclass(x)))
}
