# Tables by modelsummary, which asks the package parameters for its rows before it tries tidy().
# A bound is not its estimate plus a multiple of its standard error, so it gets a row of its own.

as_parameters <- function(model, ci = NULL, ...) {
  rows <- table_rows(model, ci)
  if (inherits(model, "causalbound_set")) {
    rows$adj.p.value <- adjusted_for_rows(model, rows$Parameter)
  }
  rownames(rows) <- NULL
  rows
}

table_rows <- function(fit, level) {
  switch(class(fit)[1],
    causalbound_effects = effect_rows(fit, level),
    causalbound_randomization = test_rows(fit, level),
    causalbound_report = report_rows(fit, level),
    causalbound_set = set_rows(fit, level),
    interval_rows(fit, level)
  )
}

rows_of <- function(term, estimate, se = NA_real_, ends = cbind(NA_real_, NA_real_), p = NA_real_) {
  data.frame(
    Parameter = term, Coefficient = estimate, SE = se, CI_low = ends[, 1], CI_high = ends[, 2],
    Statistic = estimate / se, p = p
  )
}

effect_rows <- function(fit, level) {
  table <- fit$table
  if (!is_bracketed(table)) {
    ends <- confint(fit, level = level)
    return(rows_of(table$term, table$estimate, table$std_error, ends, table$pvalue))
  }
  percent <- paste0(signif(100 * (1 - fit$alpha), 6), "% ")
  kinds <- c("low estimate", "high estimate", paste0(percent, c("lower end", "upper end")))
  values <- t(table[c("estimate_low", "estimate_high", "lower", "upper")])
  rows_of(paste0(rep(table$term, each = 4), ", ", kinds), c(values))
}

set_rows <- function(set, level) {
  fits <- as.list(set)
  if (inherits(fits[[1]], "causalbound_effects") && !is_bracketed(fits[[1]]$table)) {
    found <- tidy(set, conf.level = level)
    ends <- cbind(found$conf.low, found$conf.high)
    return(rows_of(row_names(set, found), found$estimate, found$std.error, ends, found$p.value))
  }
  do.call(rbind, Map(function(fit, name) {
    rows <- table_rows(fit, level)
    rows$Parameter <- paste0(name, ": ", rows$Parameter)
    rows
  }, fits, names(fits)))
}

# For modelsummary(statistic = "adj.p.value").
adjusted_for_rows <- function(set, parameters) {
  lines <- set_lines(set)
  if (inherits(set[[1L]], "causalbound_randomization")) {
    lines$term <- paste("p-value of", sub("_", " ", set[[1L]]$null))
  } else if (inherits(set[[1L]], "causalbound_report")) {
    lines$term <- paste(lines$term, "(effects)")
  }
  lines$pvalue_adjusted[match(parameters, row_names(set, lines))]
}

test_rows <- function(fit, level) {
  found <- tidy(fit, conf.level = level)
  ends <- cbind(found$conf.low, found$conf.high)
  rbind(
    if (!is.na(found$estimate)) rows_of(found$term, found$estimate, ends = ends, p = fit$pvalue),
    rows_of(paste("p-value of", sub("_", " ", fit$null)), fit$pvalue)
  )
}

interval_rows <- function(fit, level) {
  estimate <- coef(fit)
  ends <- stated_ends(fit)
  rbind(
    rows_of(names(estimate), estimate, ends = confint(fit, level = level)),
    rows_of(paste0(names(estimate), ", ", names(ends)), ends)
  )
}

# The ends that a fit vouches for, named with its own level.
stated_ends <- function(fit) {
  best <- headline(fit)
  ends <- c(lower = best$lower, upper = best$upper)
  side <- best[["side"]]
  if (is.null(side)) {
    side <- switch(best$alternative, greater = "lower", less = "upper", names(ends))
  }
  kind <- if (length(side) == 1) "bound" else "end"
  stats::setNames(ends[side], paste0(signif(100 * (1 - fit$alpha), 6), "% ", side, " ", kind))
}

report_rows <- function(fit, level) {
  bounds <- if (!isFALSE(fit[["bound_applies"]])) c("everyone", "monotone", "exposed")
  # A report saved by version 0.2.0 has only the focal test of spillover.
  spillover <- if (is.null(fit[["links_test"]])) "spillover_test" else "links_test"
  guarded <- if (!is.null(bounds)) as.list(fit[["guarded"]])
  names(guarded) <- if (length(guarded) > 0) paste0(names(guarded), ", guarded")
  first <- fit[intersect(c("effect_test", spillover, "contrast", bounds), names(fit))]
  last <- list(effects = fit[["effects"]], subgroups = fit[["subgroups"]])
  layers <- Filter(Negate(is.null), c(first, guarded, last))
  do.call(rbind, Map(function(layer, name) {
    rows <- table_rows(layer, level)
    rows$Parameter <- paste0(rows$Parameter, " (", sub("_", " ", name), ")")
    rows
  }, layers, names(layers)))
}

# Under these options modelsummary takes its rows from tidy(). The next two then mend the table.
reads_tidy <- function() {
  isTRUE(getOption("modelsummary_get") %in% c("broom", "all"))
}

without_std_error <- function(x, ...) {
  if (reads_tidy()) data.frame(term = names(coef(x)), std.error = NA_real_)
}

bound_as_footer <- function(x, ...) {
  if (reads_tidy()) data.frame(as.list(signif(stated_ends(x), 4)), check.names = FALSE)
}
