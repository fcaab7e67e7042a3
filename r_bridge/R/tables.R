# Tables by modelsummary, which asks the package parameters for its rows before it tries tidy().
# A bound is not its estimate plus a multiple of its standard error, so it gets a row of its own.

as_parameters <- function(model, ci = NULL, ...) {
  rows <- if (inherits(model, "causalbound_set")) shaped_rows(model, ci) else table_rows(model, ci)
  rownames(rows) <- NULL
  rows
}

table_rows <- function(fit, level) {
  switch(class(fit)[1],
    causalbound_effects = effect_rows(fit, level),
    causalbound_randomization = test_rows(fit, level),
    causalbound_report = report_rows(fit, level),
    causalbound_set = named_rows(fit, set_rows(fit, level)),
    interval_rows(fit, level)
  )
}

rows_of <- function(term, estimate, se = NA_real_, ends = cbind(NA_real_, NA_real_), p = NA_real_,
                    statistic = NA_real_) {
  data.frame(
    Parameter = term, Coefficient = estimate, SE = se, CI_low = ends[, 1], CI_high = ends[, 2],
    Statistic = statistic, p = p
  )
}

rows_from_tidy <- function(found) {
  ends <- cbind(found$conf.low, found$conf.high)
  rows_of(found$term, found$estimate, found$std.error, ends, found$p.value, found$statistic)
}

effect_rows <- function(fit, level) {
  table <- fit$table
  if (!is_bracketed(table)) {
    return(rows_from_tidy(tidy(fit, conf.level = level)))
  }
  percent <- paste0(signif(100 * (1 - fit$alpha), 6), "% ")
  kinds <- c("low estimate", "high estimate", paste0(percent, c("lower end", "upper end")))
  values <- t(table[c("estimate_low", "estimate_high", "lower", "upper")])
  rows_of(paste0(rep(table$term, each = 4), ", ", kinds), c(values))
}

# The rows of each fit, with its place in the set.
set_rows <- function(set, level) {
  fits <- as.list(set)
  if (inherits(fits[[1]], "causalbound_effects") && !is_bracketed(fits[[1]]$table)) {
    found <- tidy_rows(set, level)
    return(cbind(rows_from_tidy(found), place = found$place))
  }
  each <- lapply(seq_along(fits), function(k) cbind(table_rows(fits[[k]], level), place = k))
  do.call(rbind, each)
}

# As in "y1, A, direct", without the labels that the table shows `apart`. A colon would be printed
# as an interaction, but the names that coef() gives are kept for a call that renames them.
named_rows <- function(set, rows, apart = NULL) {
  keys <- attr(set, "about")$keys
  labels <- keys[rows$place, setdiff(varying(keys), apart), drop = FALSE]
  as_coef <- paste0(names(set)[rows$place], ": ", rows$Parameter)
  renamed <- lapply(c("coef_map", "coef_rename"), table_argument, of = "modelsummary")
  renamed <- unlist(Filter(is.character, renamed))
  rows$Parameter <- if (any(as_coef %in% c(renamed, names(renamed)))) {
    as_coef
  } else {
    row_names(c(labels, rows["Parameter"]))
  }
  rows[names(rows) != "place"]
}

# With the columns for modelsummary(shape = term ~ outcome) and statistic = "adj.p.value".
shaped_rows <- function(set, level) {
  rows <- set_rows(set, level)
  rows$adj.p.value <- adjusted_p(set, rows$place, tested_terms(set[[1L]], rows$Parameter))
  keys <- attr(set, "about")$keys
  apart <- intersect(names(keys), table_argument("shape", of = "get_estimates")$group_name)
  # modelsummary sorts its rows by any column called group, whether it shows that or not.
  shown <- union(setdiff(names(keys), "group"), apart)
  cbind(named_rows(set, rows, apart), keys[rows$place, shown, drop = FALSE])
}

# For each of a fit's rows, the term whose p-value it shows.
tested_terms <- function(fit, parameters) {
  switch(class(fit)[1],
    causalbound_randomization = ifelse(startsWith(parameters, "p-value of"), fit$table$term, NA),
    causalbound_report = ifelse(
      endsWith(parameters, " (effects)"), sub(" [(]effects[)]$", "", parameters), NA
    ),
    parameters
  )
}

# An argument of the function `of` modelsummary that is asking for rows, or NULL. It needs a name
# of its own for each row that its shape does not tell apart, and does not pass the shape on.
table_argument <- function(name, of) {
  if (!isNamespaceLoaded("modelsummary")) {
    return(NULL)
  }
  asking <- getExportedValue("modelsummary", of)
  for (frame in rev(seq_len(sys.nframe()))) {
    if (identical(sys.function(frame), asking)) {
      return(get0(name, sys.frame(frame), inherits = FALSE))
    }
  }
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

# The fits that a report states.
report_layers <- function(fit) {
  bounds <- if (!isFALSE(fit[["bound_applies"]])) c("everyone", "monotone", "exposed")
  # A report saved by version 0.2.0 has only the focal test of spillover.
  spillover <- if (is.null(fit[["links_test"]])) "spillover_test" else "links_test"
  guarded <- if (!is.null(bounds)) as.list(fit[["guarded"]])
  names(guarded) <- if (length(guarded) > 0) paste0(names(guarded), ", guarded")
  first <- fit[intersect(c("effect_test", spillover, "contrast", bounds), names(fit))]
  last <- list(effects = fit[["effects"]], subgroups = fit[["subgroups"]])
  layers <- Filter(Negate(is.null), c(first, guarded, last))
  stats::setNames(layers, sub("_", " ", names(layers)))
}

report_rows <- function(fit, level) {
  layers <- report_layers(fit)
  do.call(rbind, Map(function(layer, name) {
    rows <- table_rows(layer, level)
    rows$Parameter <- paste0(rows$Parameter, " (", name, ")")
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
