# Errors and warnings that users can catch by class.

fail <- function(..., code = NULL) {
  stop(errorCondition(paste0(...), class = paste0("causalbound_", c(code, "error"))))
}

# A `code` names the kind of warning, and is Python's where Python has the same doubt.
caution <- function(code, message) {
  class <- paste0("causalbound_", c(code, "warning"))
  warning(warningCondition(message, code = code, class = class))
}

# A warning that is raised with the result, and kept in its notes.
doubt <- function(code, ...) {
  stopifnot(grepl("^[a-z_]+$", code))
  note <- list(message = paste0(...), code = code)
  signalCondition(structure(note, class = c("causalbound_doubt", "condition")))
}

# The texts of some doubts, each named by their code.
coded <- function(code, texts) {
  stats::setNames(as.character(texts), rep(code, length(texts)))
}
