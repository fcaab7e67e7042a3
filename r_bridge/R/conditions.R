# Errors and warnings that users can catch by class.

fail <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "causalbound_error")))
}

caution <- function(message) {
  warning(warningCondition(message, class = "causalbound_warning"))
}
