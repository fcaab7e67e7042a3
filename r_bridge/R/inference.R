# Methods for fits that hold p-values: effects, and randomization tests.

confint.causalbound_effects <- function(object, parm, level = NULL, ...) {
  interval <- effect_ends(list(object), level)
  if (missing(parm)) interval else interval[parm, , drop = FALSE]
}

# A row of ends for each effect in some fits of one request, so that Python is asked at most once.
effect_ends <- function(fits, level) {
  table <- do.call(rbind, lapply(unname(fits), `[[`, "table"))
  alpha <- if (is.null(level)) fits[[1]]$alpha else alpha_of(level)
  # With compliers or lost outcomes, an interval is not the estimate plus and minus a margin.
  if (!is_bracketed(table) && !any(startsWith(as.character(table$term), "complier"))) {
    margin <- stats::qt(1 - alpha / 2, table$df) * table$std_error
    ends <- c(table$estimate - margin, table$estimate + margin)
  } else if (abs(alpha / fits[[1]]$alpha - 1) < 1e-12) {
    ends <- c(table$lower, table$upper)
  } else {
    found <- follow_up(fits[[1]], alpha = alpha, paths = unname(lapply(fits, attr, "path")))
    ends <- t(matrix(replace(found, is.na(found), NA), 2))
  }
  matrix(ends, ncol = 2, dimnames = list(table$term, c("lower", "upper")))
}

# Whether lost outcomes have left two ends in place of each estimate.
is_bracketed <- function(table) {
  "estimate_low" %in% names(table)
}

tidy.causalbound_effects <- function(x, ...) {
  table <- x$table
  ends <- unname(confint(x, level = list(...)[["conf.level"]]))
  found <- data.frame(
    table[c("term", "estimate")],
    std.error = table$std_error, statistic = table$estimate / table$std_error,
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

compare_levels <- function(fit, first, second) {
  if (inherits(fit, "causalbound_set")) {
    fail("fit holds several results. Pass one, as in fit[[", deparse1(names(fit)[1]), "]].")
  }
  if (!inherits(fit, "causalbound_effects")) {
    fail("fit must come from exposure_effects().")
  }
  # c(1, "high") has made text of the 1.
  pair <- lapply(list(first, second), function(level) {
    lapply(unname(level), function(x) {
      if (is.numeric(x)) x else utils::type.convert(chartr(",", ".", x), as.is = TRUE)
    })
  })
  as_table(follow_up(fit, compare = pair, quiet = FALSE))
}

confint.causalbound_randomization <- function(object, parm, level = 0.95, ...) {
  ends <- c(object$table$lower, object$table$upper)
  if (object$null == "no_effect") {
    fail("Only a test of no spillover has an interval. See exposure_effects() or contrast().")
  }
  if (abs(alpha_of(level) - 0.05) > 1e-12) {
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
