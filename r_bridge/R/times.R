# Dates and times, which must not lose their zone, their units or their order on the way.

is_time <- function(x) {
  inherits(x, c("Date", "POSIXt"))
}

# Days since 1970, or seconds with the local clock's offset from UTC in minutes. R works that out,
# so Python need not know the zone, and a saved fit means the same in a session of another zone.
time_values <- function(x) {
  if (inherits(x, "Date")) {
    return(list(values = floor(as.numeric(x)), days = TRUE))
  }
  x <- as.POSIXct(x)
  zone <- attr(x, "tzone")[1]
  seconds <- floor(as.numeric(x))
  moments <- unique(seconds[is.finite(seconds)])
  local <- as.POSIXlt(.POSIXct(moments, zone))
  clock <- 86400 * as.numeric(as.Date(local)) + 3600 * local$hour + 60 * local$min + local$sec
  minutes <- round((clock - moments) / 60)
  list(values = as.numeric(x), offsets = minutes[match(seconds, moments)], zone = zone)
}

# The time of carryover().
encode_times <- function(value, expression, data) {
  if (rlang::is_string(value) && is_timed(column_called(value, data))) {
    expression <- as.symbol(value)
    value <- column_called(value, data)
  }
  if (!is_timed(value) || length(value) != nrow(data)) {
    return(encode_resolved(value, expression, data, "time", FALSE))
  }
  values <- if (is.ordered(value)) as.character(value) else as.numeric(value, units = "secs")
  column <- by_row(values, expression, data, "time")
  column$rows <- row_labels(data)
  if (is.ordered(value)) {
    column[c("levels", "ordered")] <- list(levels_of(value), TRUE)
  } else {
    column$seconds <- TRUE
  }
  column
}

# Anywhere else, a duration is its number and an ordered factor is its labels.
is_timed <- function(x) {
  inherits(x, c("difftime", "ordered"))
}
