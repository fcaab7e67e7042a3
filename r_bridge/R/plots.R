# Plots, in base graphics. Shapes and dashes repeat what the colours say.

colours <- c(blue = "#0060A0", orange = "#E69F00", grey = "#707070", red = "#C44E00")
shapes <- c(16, 17, 0, 5, 25, 3)

# Room above the plot for a title and a legend, and to its left for `labels`.
margins <- function(labels = NULL) {
  left <- if (is.null(labels)) 4.1 else min(16, 1.5 + 0.48 * max(nchar(labels)))
  graphics::par(mar = c(4.1, left, 5.1, 1.1))
}

# An empty plot. `look` is what the user passed to plot(), and comes before the defaults.
canvas <- function(look, ...) {
  settings <- utils::modifyList(list(...), look[names(look) != "main"])
  do.call(graphics::plot, c(list(NA, type = "n"), settings), quote = TRUE)
}

heading <- function(look, title, legend, ..., above = 0) {
  graphics::title(if (is.null(look$main)) title else look$main, line = 3.6, cex.main = 1)
  spaced <- paste0(legend, "   ")
  inset <- 1 + above
  graphics::legend("bottom", legend = spaced, inset = inset, xpd = NA, bty = "n", cex = 0.85, ...)
}

unit_groups <- function(fit) {
  control <- fit$target == "control"
  labels <- if (control) c("Other control", "Treated") else c("Other treated", "Control")
  factor(ifelse(fit$exposed, 1, ifelse(fit$treated != control, 2, 3)), 1:3, c("Exposed", labels))
}

plot.causalbound_bound <- function(x, kind = c("outcomes", "map", "time"), ...) {
  kind <- match.arg(kind)
  old <- margins()
  on.exit(graphics::par(old))
  if (kind == "outcomes") {
    plot_outcomes(x, list(...))
  } else {
    map <- follow_up(x, in_time = kind == "time")
    if (is.null(map[["period"]])) plot_map(x, map, list(...)) else plot_time(x, map, list(...))
  }
  invisible(x)
}

plot_outcomes <- function(fit, look) {
  used <- !is.na(fit$outcome)
  values <- split(fit$outcome[used], unit_groups(fit)[used])
  parts <- if (length(fit$parts) > 0) fit$parts else list(fit)
  lines <- vapply(parts, function(part) part[[part$side]], 0)
  names(lines) <- vapply(parts, function(part) paste(part$side, "bound, all", part$target), "")
  lines <- c(lines, if (length(parts) == 1) c(estimate = fit$estimate))
  lines <- c(lines, "observed mean" = fit$observed_mean)
  means <- vapply(values, mean, 0)
  # Rows of dots at 0 and 1 would say nothing, so such an outcome shows its means alone.
  dots <- if (all(fit$outcome[used] %in% 0:1)) list() else values
  canvas(
    look,
    xlim = c(0.5, 3.5), ylim = range(unlist(dots, use.names = FALSE), means, lines, finite = TRUE),
    xaxt = "n", xlab = "", ylab = fit$table$outcome, bty = "l", las = 1
  )
  graphics::axis(1, 1:3, paste0(names(values), "\nn = ", lengths(values)), padj = 0.5)
  for (k in seq_along(dots)) {
    shown <- dots[[k]][round(seq(1, length(dots[[k]]), length.out = min(400, length(dots[[k]]))))]
    # An even spread that leaves the user's random numbers alone.
    spread <- 0.56 * ((seq_along(shown) * 0.618034) %% 1 - 0.5)
    graphics::points(k + spread, shown, pch = shapes[k], col = colours[k])
  }
  pens <- list(col = c(colours[c("red", "blue")], "black"), lty = 1:3, lwd = c(2.5, 1.5, 1.5))
  do.call(graphics::abline, c(list(h = lines), pens))
  graphics::points(1:3, means, pch = 23, bg = "white", cex = 1.4, lwd = 2)
  heading(
    look, fit$exposure,
    legend = c(paste0(names(lines), ": ", signif(lines, 4)), "mean of the group"), ncol = 2,
    col = c(pens$col, "black"), lty = c(pens$lty, NA), lwd = c(pens$lwd, 2), pch = c(NA, NA, NA, 5)
  )
}

plot_map <- function(fit, map, look) {
  outcome <- fit$outcome[map$rows]
  outcome <- outcome - min(outcome, 0, na.rm = TRUE)
  outcome[is.na(outcome)] <- 0
  group <- unit_groups(fit)[map$rows]
  axes <- c(map$axes, "", "")
  canvas(
    look,
    xlim = range(map$x), ylim = range(map$y),
    asp = map$aspect, axes = length(map$axes) > 0, xlab = axes[1], ylab = axes[2]
  )
  graphics::segments(map$x[map$from], map$y[map$from], map$x[map$to], map$y[map$to], "grey80")
  size <- sqrt(0.15 + outcome / max(outcome, 1e-300)) * min(2, max(1, 20 / sqrt(length(outcome))))
  graphics::points(map$x, map$y, pch = shapes[group], col = colours[group], cex = size)
  part <- if (length(outcome) < length(fit$outcome)) paste0(" (", length(outcome), " units shown)")
  heading(
    look, paste0("Sized by ", fit$table$outcome, part),
    legend = levels(group), pch = shapes[1:3], col = colours[1:3], horiz = TRUE
  )
}

# An empty plot with a labelled row for each of `labels`, the first on top.
row_plot <- function(look, values, labels, xlab) {
  canvas(
    look,
    xlim = range(values, finite = TRUE), ylim = c(length(labels) + 0.5, 0.5),
    yaxt = "n", xlab = xlab, ylab = "", bty = "l"
  )
  graphics::axis(2, seq_along(labels), labels, las = 1, cex.axis = 0.85)
}

plot.causalbound_contrast <- function(x, ...) {
  old <- margins(x$table$treatment)
  on.exit(graphics::par(old))
  ends <- c(x$lower, x$upper)
  axis <- paste("Contrast in mean", x$table$outcome)
  row_plot(list(...), c(0, x$estimate, ends), x$table$treatment, axis)
  ends <- ifelse(is.finite(ends), ends, graphics::par("usr")[1:2])
  graphics::segments(ends[1], 1, ends[2], 1, colours[["blue"]], lwd = 3)
  graphics::points(x$estimate, 1, pch = 21, bg = "white", cex = 1.4)
  graphics::abline(v = 0, lty = 3)
  heading(
    list(...), "Contrast attributable to treatment",
    legend = c(paste0(100 * (1 - x$alpha), "% interval"), "no contrast"), horiz = TRUE,
    col = c(colours[["blue"]], "black"), lty = c(1, 3), lwd = c(3, 1)
  )
  invisible(x)
}

plot.causalbound_scan <- function(x, ...) {
  table <- x$table
  old <- margins(table$exposure)
  on.exit(graphics::par(old))
  bounds <- table[[x$best$side]]
  free <- if (x$best$target == "effect") 0 else x$best$observed_mean
  rows <- seq_along(bounds)
  row_plot(list(...), c(bounds, table$estimate, free), table$exposure, table$outcome[1])
  graphics::segments(table$estimate, rows, bounds, rows, colours[["grey"]])
  graphics::points(table$estimate, rows, pch = 21, bg = "white")
  colour <- colours[ifelse(table$best, "red", "blue")]
  graphics::points(bounds, rows, pch = ifelse(table$best, 8, 15), col = colour, cex = 1.3, lwd = 2)
  graphics::abline(v = free, lty = 3)
  heading(
    list(...), paste0("Bounds that hold together at ", 100 * (1 - x$alpha), "%"),
    legend = c("estimate", paste(x$best$side, "bound"), "best", "assumption alone"), ncol = 2,
    pch = c(1, 15, 8, NA), lty = c(NA, NA, NA, 3), col = c(1, colours[c("blue", "red")], 1)
  )
  invisible(x)
}

plot.causalbound_simulation <- function(x, kind = c("coverage", "width"), ...) {
  kind <- match.arg(kind)
  table <- x$table
  exposures <- unique(table$exposure)
  scenarios <- unique(table$scenario)
  old <- margins(exposures)
  on.exit(graphics::par(old))
  scenario <- match(table$scenario, scenarios)
  y <- match(table$exposure, exposures) + 0.7 * ((scenario - 0.5) / length(scenarios) - 0.5)
  if (kind == "coverage") {
    value <- table$coverage
    error <- 1.96 * table$coverage_se
    axis <- "Share covered, with 95% error bars"
    row_plot(list(...), c(value - error, 1 - x$alpha, 1), exposures, axis)
    graphics::segments(value - error, y, pmin(value + error, 1), y, colours[["grey"]])
    graphics::abline(v = 1 - x$alpha, lty = 2)
  } else {
    value <- table$median_margin
    row_plot(list(...), c(0, value), exposures, "Median distance from the truth to the bound")
  }
  pch <- rep_len(shapes, length(scenarios))
  col <- rep_len(colours, length(scenarios))
  graphics::points(value, y, pch = pch[scenario], col = col[scenario])
  heading(list(...), paste("Simulated", kind), legend = scenarios, pch = pch, col = col, ncol = 2)
  invisible(x)
}

plot.causalbound_report <- function(x, ...) {
  plot(headline(x), ...)
  invisible(x)
}
