# A switchback's outcomes over time: a lane for each unit, with the treated periods shaded.

plot_time <- function(fit, map, look) {
  x <- map$x
  y <- fit$outcome[map$rows]
  limits <- if (all(is.na(y))) 0:1 else range(y, na.rm = TRUE)
  span <- if (diff(limits) > 0) diff(limits) else 1
  lane <- match(map$y, unique(map$y))
  lanes <- max(lane) > 1
  what <- fit$table$outcome
  if (lanes) {
    margins(map$unit_names)
    y <- 0.76 * ((y - limits[1]) / span - 0.5) - lane
    what <- paste0(
      what, ", from ", signif(limits[1], 4), " to ", signif(limits[2], 4), " in each ", map$axes[2]
    )
  }
  bottom <- if (lanes) -lane - 0.46 else rep(limits[1] - 0.06 * span, length(x))
  top <- if (lanes) -lane + 0.46 else rep(limits[2] + 0.06 * span, length(x))
  joined <- diff(lane) == 0 & diff(map$period) == 1
  edges <- period_edges(x, joined)
  canvas(
    look,
    xlim = range(edges), ylim = range(bottom, top), xlab = map$axes[1], bty = "l", las = 1,
    ylab = if (lanes) "" else what, xaxt = if (map$dated) "n" else "s",
    yaxt = if (lanes) "n" else "s"
  )
  if (lanes) {
    graphics::axis(2, -seq_len(max(lane)), map$unit_names, las = 1, tick = FALSE, cex.axis = 0.85)
    graphics::mtext(what, adj = 0, cex = 0.8)
  }
  if (map$dated) {
    date_axis()
  }
  on <- fit$treated[map$rows]
  shade <- "#DCE9F5"
  graphics::rect(edges[on, 1], bottom[on], edges[on, 2], top[on], col = shade, border = shade)
  at <- which(joined)
  graphics::segments(x[at], y[at], x[at + 1], y[at + 1], "grey55", lwd = 0.6)
  group <- unit_groups(fit)[map$rows]
  size <- min(1, max(0.45, 10 / sqrt(length(x))))
  graphics::points(x, y, pch = shapes[group], col = colours[group], cex = size)
  part <- if (length(x) < length(fit$outcome)) paste0(" (", length(x), " rows shown)")
  heading(
    look, paste0("Who is exposed, over time", part),
    legend = c(levels(group), "Treatment on"), pch = c(shapes[1:3], 15),
    col = c(colours[1:3], shade), pt.cex = c(1, 1, 1, 2), horiz = TRUE, above = 0.04 * lanes
  )
}

# Each period reaches halfway to those beside it.
period_edges <- function(x, joined) {
  steps <- diff(x)
  usual <- if (any(joined)) stats::median(steps[joined]) else 1
  halves <- c(usual, ifelse(joined, steps, usual), usual) / 2
  cbind(x - halves[-length(halves)], x + halves[-1])
}

# The axis counts days since 1970 on the local clock, so no zone must shift them again.
date_axis <- function() {
  ticks <- pretty(.POSIXct(86400 * graphics::par("usr")[1:2], "UTC"))
  graphics::axis(1, as.numeric(ticks) / 86400, attr(ticks, "labels"))
}
