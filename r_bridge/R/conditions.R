# Errors and warnings that users can catch by class.

fail <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "causalbound_error")))
}

caution <- function(message) {
  warning(warningCondition(message, class = "causalbound_warning"))
}

# A warning that is raised with the result, and kept in its notes.
doubt <- function(...) {
  class <- c("causalbound_doubt", "condition")
  signalCondition(structure(list(message = paste0(...)), class = class))
}
