# Methods for fits that hold p-values: effects, and randomization tests.

confint.causalbound_effects <- function(object, parm, level = NULL, ...) {
  interval <- effect_ends(list(object), level)
  if (missing(parm)) interval else interval[parm, , drop = FALSE]
}

# A row of ends for each effect in some fits of one request, so that Python is asked at most once.
effect_ends <- function(fits, level) {
  terms <- do.call(rbind, lapply(unname(fits), term_table))
  alpha <- if (is.null(level)) fits[[1]]$alpha else alpha_of(level)
  if (all(terms$is_student)) {
    margin <- stats::qt(1 - alpha / 2, terms$df) * terms$std_error
    ends <- c(terms$estimate - margin, terms$estimate + margin)
  } else if (abs(alpha / fits[[1]]$alpha - 1) < 1e-12) {
    ends <- unlist(do.call(rbind, lapply(unname(fits), `[[`, "table"))[c("lower", "upper")])
  } else {
    found <- follow_up(fits[[1]], alpha = alpha, paths = unname(lapply(fits, attr, "path")))
    ends <- t(matrix(replace(found, is.na(found), NA), 2))
  }
  matrix(ends, ncol = 2, dimnames = list(terms$label, c("lower", "upper")))
}

# Whether lost outcomes have left two ends in place of each estimate.
is_bracketed <- function(table) {
  "estimate_low" %in% names(table)
}

tidy.causalbound_effects <- function(x, ...) {
  table <- x$table
  null <- term_table(x)$null
  ends <- unname(confint(x, level = list(...)[["conf.level"]]))
  found <- data.frame(
    table[c("term", "estimate")],
    std.error = table$std_error, statistic = (table$estimate - null) / table$std_error,
    p.value = table$pvalue, conf.low = ends[, 1], conf.high = ends[, 2], table[c("df", "nobs")]
  )
  if (is_bracketed(table)) {
    found[c("estimate.low", "estimate.high")] <- table[c("estimate_low", "estimate_high")]
  }
  found
}

glance.causalbound_effects <- function(x, ...) {
  data.frame(x[c("nobs", "alpha", "method", "average", "exposure", "probabilities")])
}

check_effects <- function(fit) {
  if (inherits(fit, "causalbound_set")) {
    fail("fit holds several results. Pass one, as in fit[[", deparse1(names(fit)[1]), "]].")
  }
  if (!inherits(fit, "causalbound_effects")) {
    fail("fit must come from exposure_effects(), or be the effects of a report.")
  }
}

vcov.causalbound_fit <- function(object, ...) {
  check_effects(object)
  labels <- term_table(object)$label
  found <- follow_up(object, covariance = TRUE)
  matrix(replace(found, is.na(found), NA), length(labels), dimnames = list(labels, labels))
}

t_test <- function(fit, hypothesis) {
  check_effects(fit)
  if (!rlang::is_string(hypothesis)) {
    fail("hypothesis must be one piece of text, such as \"total - direct\".")
  }
  as_table(follow_up(fit, t_test = as_utf8(hypothesis), quiet = FALSE))
}

compare_levels <- function(fit, first, second) {
  check_effects(fit)
  # c(1, "high") has made text of the 1.
  pair <- lapply(list(first, second), function(level) {
    lapply(unname(level), function(x) {
      if (is.numeric(x)) x else utils::type.convert(chartr(",", ".", x), as.is = TRUE)
    })
  })
  as_table(follow_up(fit, compare = pair, quiet = FALSE))
}

confint.causalbound_randomization <- function(object, parm, level = NULL, ...) {
  ends <- c(object$table$lower, object$table$upper)
  if (object$null == "no_effect") {
    fail("Only a test of no spillover has an interval. See exposure_effects() or contrast().")
  }
  if (!is.null(level) && abs(alpha_of(level) - 0.05) > 1e-12) {
    ends <- follow_up(object, alpha = alpha_of(level))
  }
  matrix(ends, 1, dimnames = list("spillover", c("lower", "upper")))
}

tidy.causalbound_randomization <- function(x, ...) {
  table <- x$table
  level <- list(...)[["conf.level"]]
  stored <- is.null(level) || x$null == "no_effect"
  ends <- if (stored) c(table$lower, table$upper) else confint(x, level = level)
  data.frame(
    table[c("term", "estimate", "statistic")],
    p.value = x$pvalue, conf.low = ends[1], conf.high = ends[2]
  )
}

glance.causalbound_randomization <- function(x, ...) {
  table <- x$table
  data.frame(p.value = x$pvalue, table[c("pvalue_se", "exact", "reps", "nobs", "n_focal")])
}
