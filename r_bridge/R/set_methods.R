# Methods for a set of results.

print.causalbound_set <- function(x, digits = 3, ...) {
  about <- attr(x, "about")
  finding <- about[["finding"]]
  if (NROW(about$lines) > 0) {
    rows <- shown_rows(x)
    print(rows[names(rows) != "confidence"], digits = digits, row.names = FALSE)
  } else {
    finding <- paste0(names(x), ": ", vapply(x, `[[`, "", "finding"))
  }
  print.causalbound_fit(list(finding = finding, notes = about$notes))
  invisible(x)
}

summary.causalbound_set <- function(object, ...) {
  summary.causalbound_fit(described(object))
}

as.data.frame.causalbound_set <- function(x, ...) {
  attr(x, "about")$table
}

paper_table <- function(x, format = c("text", "latex", "html", "csv")) {
  if (!inherits(x, c("causalbound_set", "causalbound_fit"))) {
    fail("x must be a fit, or the results for several arms, outcomes or subgroups.")
  }
  format <- match.arg(format)
  if (is_rehearsal(x)) {
    fail("A simulation or a plan has no estimates for a paper's table. See as.data.frame().")
  }
  if (inherits(x, "causalbound_set")) {
    set_lines(x)
    paper <- described(x)$paper
  } else {
    paper <- follow_up(x, paper = TRUE)
  }
  structure(paper[[format]], class = c("causalbound_text", "character"))
}

print.causalbound_text <- function(x, ...) {
  writeLines(x)
  invisible(x)
}

# The fits that tidy(), coef() and confint() are about, with their places in the set as an
# attribute. Reports are compared by their effects, if they have any.
compared <- function(set) {
  fits <- as.list(set)
  if (inherits(fits[[1]], "causalbound_report")) {
    effects <- lapply(fits, `[[`, "effects")
    fits <- if (any(lengths(effects) > 0)) effects else lapply(fits, headline)
  }
  places <- which(!vapply(fits, is.null, TRUE, USE.NAMES = FALSE))
  structure(fits[places], places = places)
}

# The ends for all the fits, where Python can be asked for them at once; or NULL.
ends_together <- function(fits, level) {
  switch(class(fits[[1]])[1],
    causalbound_effects = effect_ends(fits, level),
    causalbound_bound = ,
    causalbound_contrast = t(ends_at(fits, level, 1))
  )
}

tidy.causalbound_set <- function(x, ...) {
  rows <- tidy_rows(x, list(...)[["conf.level"]])
  keys <- attr(x, "about")$keys[rows$place, , drop = FALSE]
  found <- cbind(keys, rows[setdiff(names(rows), c("place", names(keys)))])
  rownames(found) <- NULL
  if ("p.value" %in% names(found)) {
    before <- seq_len(match("p.value", names(found)))
    adjusted <- adjusted_p(x, rows$place, rows$term)
    found <- cbind(found[before], adj.p.value = adjusted, found[-before])
  }
  found
}

# The fits' own rows, one under the other, with the place of each row's fit.
tidy_rows <- function(set, level) {
  fits <- compared(set)
  ends <- ends_together(fits, level)
  tables <- lapply(unname(fits), tidy, conf.level = if (is.null(ends)) level)
  rows <- do.call(rbind, tables)
  if (!is.null(ends)) {
    rows[c("conf.low", "conf.high")] <- list(unname(ends[, 1]), unname(ends[, 2]))
  }
  rows$place <- rep(attr(fits, "places"), vapply(tables, nrow, 0L))
  rows
}

glance.causalbound_set <- function(x, ...) {
  about <- attr(x, "about")
  sizes <- nobs(x)
  tested <- !all(is.na(about$lines$pvalue_adjusted))
  data.frame(
    n_results = length(x), nobs_min = min(sizes), nobs_max = max(sizes), alpha = about$alpha,
    control = if (is.null(about$control)) NA_character_ else about$control,
    adjustment = if (tested) about$adjustment else NA_character_
  )
}

nobs.causalbound_set <- function(object, ...) {
  vapply(object, nobs, 0)
}

coef.causalbound_set <- function(object, ...) {
  found <- lapply(compared(object), coef)
  stats::setNames(unlist(found, use.names = FALSE), coef_names(found))
}

coef_names <- function(estimates) {
  terms <- unlist(lapply(estimates, names), use.names = FALSE)
  paste0(rep(names(estimates), lengths(estimates)), ": ", terms, recycle0 = TRUE)
}

confint.causalbound_set <- function(object, parm, level = NULL, ...) {
  fits <- compared(object)
  ends <- ends_together(fits, level)
  if (is.null(ends)) {
    ends <- do.call(rbind, lapply(fits, confint, level = level))
  }
  dimnames(ends) <- list(coef_names(lapply(fits, coef)), c("lower", "upper"))
  if (missing(parm)) ends else ends[parm, , drop = FALSE]
}

augment.causalbound_set <- function(x, ...) {
  fail("x holds several results. Pass one, as in x[[", deparse1(names(x)[1]), "]].")
}

formula.causalbound_set <- function(x, ...) {
  found <- attr(x, "about")[["formula"]]
  if (is.null(found)) formula(x[[1L]]) else found
}

update.causalbound_set <- function(object, formula, ..., evaluate = TRUE) {
  changes <- match.call(expand.dots = FALSE)$...
  call <- updated_call(attr(object, "about"), if (!missing(formula)) formula, changes)
  if (evaluate) eval(call, parent.frame()) else call
}

plot.causalbound_set <- function(x, ...) {
  if (NROW(attr(x, "about")$lines) > 0) {
    plot_panels(x, list(...))
  } else {
    # Simulations and plans each fill a page.
    for (name in names(x)) {
      do.call(plot, c(list(x[[name]]), utils::modifyList(list(main = name), list(...))), TRUE)
    }
  }
  invisible(x)
}

# A forest plot. Outcomes get a panel each, as their scales differ.
plot_panels <- function(x, look) {
  lines <- set_lines(x)
  fields <- setdiff(varying(attr(x, "about")$keys), "outcome")
  if (length(fields) == 0 || length(unique(lines$term)) > 1) {
    fields <- c(fields, "term")
  }
  lines$label <- row_names(lines[fields])
  outcomes <- unique(lines$outcome)
  old <- graphics::par()[c(if (length(outcomes) > 1) c("mfrow", "cex"), "mar")]
  on.exit(graphics::par(old))
  if (length(outcomes) > 1) {
    # Past twelve, the panels go on to another page.
    across <- if (length(outcomes) > 4) 3 else 2
    graphics::par(mfrow = c(min(4, ceiling(length(outcomes) / across)), across))
    graphics::par(cex = 0.7)
  }
  margins(lines$label)
  graphics::par(mar = replace(graphics::par("mar"), 3, 2.6))
  for (outcome in outcomes) {
    rows <- lines[lines$outcome == outcome, ]
    if (all(is.na(rows$lower)) && !all(is.na(rows$pvalue))) {
      plot_pvalues(rows, unique(lines$label), attr(x, "about")$alpha, look)
    } else {
      plot_forest(rows, unique(lines$label), attr(x, "about")$alpha, null_values(x), look)
    }
    graphics::title(if (is.null(look$main)) outcome else look$main, cex.main = 1)
  }
}

plot_forest <- function(rows, labels, alpha, null, look) {
  numbers <- unlist(rows[c("estimate", "estimate_low", "estimate_high", "lower", "upper")])
  ends <- c(null, numbers[is.finite(numbers)])
  ends <- if (length(ends) > 0) range(ends) else c(0, 0)
  room <- if (ends[2] > ends[1]) diff(ends) / 10 else 1
  axis <- paste0("Each with ", 100 * (1 - alpha), "% confidence")
  row_plot(look, ends + c(-room, room), labels, axis)
  edges <- graphics::grconvertX(c(0.02, 0.98), "npc")
  y <- match(rows$label, labels)
  blue <- colours[["blue"]]
  graphics::abline(v = null, lty = 3)
  graphics::segments(pmax(rows$lower, edges[1]), y, pmin(rows$upper, edges[2]), y, blue, lwd = 1.5)
  graphics::points(ifelse(rows$lower == -Inf, edges[1], NA), y, pch = "<", col = blue)
  graphics::points(ifelse(rows$upper == Inf, edges[2], NA), y, pch = ">", col = blue)
  graphics::segments(rows$estimate_low, y, rows$estimate_high, y, blue, lwd = 6, lend = "butt")
  # With no outcome lost, the two ends are one point.
  met <- ifelse(rows$estimate_low == rows$estimate_high, rows$estimate_low, NA)
  graphics::points(c(rows$estimate, met), c(y, y), pch = 16, col = blue)
}

# Tests of no effect have no interval.
plot_pvalues <- function(rows, labels, alpha, look) {
  values <- pmax(rows$pvalue_adjusted, 1e-16)
  look <- utils::modifyList(list(log = "x"), look)
  row_plot(look, c(values, alpha, 1), labels, "Adjusted p-value")
  graphics::abline(v = alpha, lty = 3)
  graphics::points(values, match(rows$label, labels), pch = 16, col = colours[["blue"]])
}
