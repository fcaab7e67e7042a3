# The time of carryover(), which must not lose its zone, its units or its order on the way.

encode_times <- function(value, expression, data) {
  if (rlang::is_string(value) && is_timed(column_called(value, data))) {
    expression <- as.symbol(value)
    value <- column_called(value, data)
  }
  if (!is_timed(value) || length(value) != nrow(data)) {
    return(encode_resolved(value, expression, data, "time", FALSE))
  }
  values <- if (inherits(value, "POSIXt")) {
    with_offsets(value)
  } else if (inherits(value, "difftime")) {
    as.numeric(value, units = "secs")
  } else {
    as.character(value)
  }
  column <- by_row(values, expression, data, "time")
  column$rows <- row_labels(data)
  if (inherits(value, "difftime")) {
    column$seconds <- TRUE
  } else if (is.ordered(value)) {
    column$levels <- unique(as_utf8(levels(value)[!is.na(levels(value))]))
    column$ordered <- TRUE
  }
  column
}

# Numbers, dates and text need no care: Python reads them as they are.
is_timed <- function(x) {
  inherits(x, c("POSIXt", "difftime", "ordered"))
}

# The local clock with its offset from UTC, as in 2024-10-27 02:00:00+01:00. R works that out, so
# Python need not know the zone's name, and a saved fit means the same in a session of another zone.
with_offsets <- function(x) {
  x <- as.POSIXct(x)
  moments <- unique(as.numeric(x)[is.finite(x)])
  micro <- round(moments %% 1 * 1e6)
  seconds <- floor(moments) + micro %/% 1e6
  local <- as.POSIXlt(.POSIXct(seconds, attr(x, "tzone")[1]))
  clock <- 86400 * as.numeric(as.Date(local)) + 3600 * local$hour + 60 * local$min + local$sec
  minutes <- round((clock - seconds) / 60)
  text <- paste0(
    format(.POSIXct(seconds + 60 * minutes, "UTC"), "%Y-%m-%d %H:%M:%S"),
    if (any(micro %% 1e6 > 0)) sprintf(".%06d", micro %% 1e6),
    sprintf("%s%02d:%02d", ifelse(minutes < 0, "-", "+"), abs(minutes) %/% 60, abs(minutes) %% 60)
  )
  text[match(as.numeric(x), moments)]
}
