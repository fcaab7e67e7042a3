# Methods for fits that hold p-values: effects, and randomization tests.

confint.causalbound_effects <- function(object, parm, level = NULL, ...) {
  table <- object$table
  alpha <- if (is.null(level)) object$alpha else alpha_of(level)
  margin <- stats::qt(1 - alpha / 2, table$df) * table$std_error
  interval <- cbind(lower = table$estimate - margin, upper = table$estimate + margin)
  rownames(interval) <- table$term
  if (missing(parm)) interval else interval[parm, , drop = FALSE]
}

tidy.causalbound_effects <- function(x, ...) {
  table <- x$table
  ends <- unname(confint(x, level = list(...)[["conf.level"]]))
  data.frame(
    table[c("term", "estimate")],
    std.error = table$std_error, statistic = table$estimate / table$std_error,
    p.value = table$pvalue, conf.low = ends[, 1], conf.high = ends[, 2], table[c("df", "nobs")]
  )
}

glance.causalbound_effects <- function(x, ...) {
  data.frame(x[c("nobs", "alpha", "method", "average", "exposure", "probabilities")])
}

compare_levels <- function(fit, first, second) {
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
