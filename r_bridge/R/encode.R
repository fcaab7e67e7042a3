# R values as the plain lists and vectors that causalbound/rbridge/decode.py reads.

tagged <- function(type, ...) {
  list(.type = type, ...)
}

as_utf8 <- function(text) {
  text <- as.character(text)
  # In a C locale, enc2utf8() would spell out the bytes of text that is UTF-8 already.
  unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  marked <- text[unmarked]
  Encoding(marked) <- "UTF-8"
  text[unmarked] <- marked
  enc2utf8(text)
}

# A vector without its class. Factors and dates become text, never their codes.
plain_vector <- function(x) {
  x <- without_integer64(x)
  missing <- is.na(x)
  as_text <- is.character(x) || is.factor(x) || is.complex(x) || is.raw(x) ||
    inherits(x, c("Date", "POSIXt"))
  values <- if (as_text) as_utf8(x) else as.vector(unclass(x))
  values[missing] <- NA
  values
}

# As numbers, or as all their digits if a double cannot hold them. Without bit64 their bits mean
# nothing.
without_integer64 <- function(x) {
  if (!inherits(x, "integer64")) {
    return(x)
  }
  if (!requireNamespace("bit64", quietly = TRUE)) {
    fail("Reading integer64 columns needs the package bit64. Install it.")
  }
  text <- as.character(x)
  if (all(abs(as.numeric(text)) < 2^53, na.rm = TRUE)) as.numeric(text) else as_digits(text)
}

as_digits <- function(text) {
  structure(text, digits = TRUE)
}

is_digits <- function(x) {
  is.character(x) && isTRUE(attr(x, "digits", exact = TRUE))
}

# The level that addNA() makes is a level like any other.
with_named_na <- function(x) {
  if (is.factor(x) && anyNA(levels(x))) {
    levels(x)[is.na(levels(x))] <- "(no value)"
  }
  x
}

is_column <- function(x) {
  (is.atomic(x) && !is.null(x) && NCOL(x) == 1) || inherits(x, "POSIXlt")
}

encode_column <- function(x, name = NULL) {
  if (is_time(x)) {
    return(c(tagged("column", name = name), time_values(x)))
  }
  x <- without_integer64(x)
  column <- tagged("column", values = plain_vector(x), name = name)
  column$whole <- if (is_digits(x)) TRUE
  column
}

# An encoded column as a vector again.
column_values <- function(column) {
  values <- column$values
  if (!is.null(column[["offsets"]])) {
    return(.POSIXct(values, column[["zone"]]))
  }
  if (is.null(column[["days"]])) values else .Date(values)
}

# Codes named by their labels, as haven and foreign keep them; or NULL.
value_labels <- function(x) {
  labels <- c(attr(x, "labels", exact = TRUE), attr(x, "value.labels", exact = TRUE))
  if (is.numeric(labels) && !is.null(names(labels))) labels
}

# Value labels go along, because they may say which code means treated, or yes.
with_labels <- function(column, x, role) {
  labels <- value_labels(x)
  if (!is.null(labels)) {
    column[c("codes", "labels", "role")] <- list(as.numeric(labels), as_utf8(names(labels)), role)
  }
  column
}

# List and matrix columns cannot be named by any argument, so they stay behind. So does text, which
# is slow to send, unless it is `wanted` or could be a coordinate or a row number.
encode_frame <- function(data, wanted = names(data)) {
  columns <- Filter(is_column, as.list(data))
  names <- as_utf8(names(columns))
  is_words <- function(x) {
    (is.character(x) || is.factor(x)) && !grepl("^[0-9]+$", x[1], useBytes = TRUE)
  }
  unused <- vapply(columns, is_words, TRUE) & !trimws(names) %in% trimws(as_utf8(wanted)) &
    !grepl("lon|lng|lat|east|north|^ *[xy] *$|[^ -~]", names, TRUE, useBytes = TRUE)
  tagged(
    "frame",
    names = names[!unused], unused = names[unused],
    columns = unname(lapply(lapply(columns[!unused], with_named_na), encode_column)),
    rows = row_labels(data)
  )
}

row_labels <- function(data) {
  rows <- attr(data, "row.names")
  if (is.character(rows)) as_utf8(rows) else rows
}

encode_matrix <- function(x, name) {
  if (!is.numeric(x) && !is.logical(x)) {
    fail(name, " must hold numbers.")
  }
  tagged("matrix", values = as.vector(unclass(x)), dim = dim(x))
}

encode_value <- function(value, name) {
  if (is.null(value)) {
    return(NULL)
  }
  if (is.list(value)) {
    return(lapply(value, encode_value, name))
  }
  if (!is.atomic(value)) {
    fail(name, " must be a number or text. Functions can be passed only from Python.")
  }
  plain_vector(value)
}
