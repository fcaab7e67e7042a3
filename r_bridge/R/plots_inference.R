# Plots of effects, tests and plans.

plot.causalbound_effects <- function(x, ...) {
  old <- margins()
  on.exit(graphics::par(old))
  # A fit saved by version 0.2.0 has only the plain means.
  means <- if (is.null(x$comparable_means)) x$means else x$comparable_means
  values <- unique(means$neighborhood)
  classes <- c("low", "high", "none", "some", "all")
  values <- values[order(if (is.character(values)) match(values, classes, 0) else values)]
  at <- match(means$neighborhood, values) + 0.08 * (means$treated - 0.5)
  ends <- Filter(is.finite, unlist(means[c("estimate", "lower", "upper")]))
  canvas(
    list(...),
    xlim = c(0.6, length(values) + 0.4), xaxt = "n", xlab = x$axis, bty = "l", las = 1,
    ylim = if (length(ends) > 0) range(ends) else 0:1, ylab = paste("Mean", x$outcome_name)
  )
  graphics::axis(1, seq_along(values), level_names(values))
  pens <- list(col = colours[c("red", "blue")], pch = c(0, 16), lty = 2:1)
  for (arm in 1:2) {
    rows <- which(means$treated == arm - 1)
    rows <- rows[order(at[rows])]
    graphics::segments(at[rows], means$lower[rows], y1 = means$upper[rows], col = pens$col[arm])
    if (is_bracketed(means)) {
      bar <- means[rows, c("estimate_low", "estimate_high")]
      graphics::segments(at[rows], bar[[1]], y1 = bar[[2]], col = pens$col[arm], lwd = 6)
    }
    do.call(graphics::lines, c(list(at[rows], means$estimate[rows], "b"), lapply(pens, `[`, arm)))
  }
  title <- paste0(x$exposure, ", with ", 100 * (1 - x$alpha), "% intervals")
  if (!all(x$means$comparable)) {
    title <- paste0(title, "; ", means$nobs[1], " comparable units")
  }
  do.call(heading, c(list(list(...), title, c("untreated", "treated"), horiz = TRUE), pens), TRUE)
  invisible(x)
}

level_names <- function(values) {
  if (!Inf %in% values) {
    return(values)
  }
  inner <- c(0, values[-length(values)])
  rings <- ifelse(is.finite(values), paste(inner, "to", values), paste("over", inner))
  ifelse(values == 0, "treated", rings)
}

plot.causalbound_randomization <- function(x, ...) {
  old <- margins()
  on.exit(graphics::par(old))
  values <- x$null_distribution
  edges <- pretty(c(values, x$statistic), 40)
  shares <- tapply(null_shares(x), cut(values, edges, include.lowest = TRUE), sum, default = 0)
  canvas(
    list(...),
    xlim = range(edges), ylim = c(0, max(shares)), xlab = "Statistic", bty = "l", las = 1,
    ylab = "Share of assignments"
  )
  graphics::rect(edges[-length(edges)], 0, edges[-1], shares, col = "grey75", border = "white")
  graphics::abline(v = x$statistic, col = colours[["red"]], lwd = 2.5)
  heading(
    list(...), paste("If there is", sub("_", " ", x$null)),
    legend = c("under the null", paste0("observed (p = ", signif(x$pvalue, 3), ")")),
    horiz = TRUE, col = c("grey75", colours[["red"]]), lwd = c(8, 2.5)
  )
  invisible(x)
}

null_shares <- function(test) {
  n <- length(test$null_distribution)
  if (test$exact) test$null_weights else rep(1 / n, n)
}

plot.causalbound_plan <- function(x, ...) {
  table <- x$table
  labels <- paste0(table$design, "\n", table$exposure)
  old <- margins(c(table$design, table$exposure))
  on.exit(graphics::par(old))
  row_plot(list(...), 0:1, labels, "Share, with 95% error bars")
  measures <- c(
    power_effect = "power of the bound", certified_effect = "share of the effect vouched for",
    power_total = "power, total effect", power_spillover = "power, spillover"
  )
  if (is.null(table$power_effect)) {
    # A plan saved by version 0.2.0 has no bound on the effect.
    measures <- c(certified = "share certified", measures[3:4])
  }
  for (k in seq_along(measures)) {
    value <- table[[names(measures)[k]]]
    error <- 1.96 * table[[paste0(names(measures)[k], "_se")]]
    y <- seq_along(value) + 0.18 * (k - 2.5)
    graphics::segments(pmax(value - error, 0), y, pmax(pmin(value + error, 1), 0), y, "grey50")
    graphics::points(pmax(value, 0), y, pch = shapes[k], col = colours[k])
  }
  heading(
    list(...), "Designs compared",
    legend = measures, ncol = 2,
    pch = shapes[seq_along(measures)], col = colours[seq_along(measures)]
  )
  invisible(x)
}
