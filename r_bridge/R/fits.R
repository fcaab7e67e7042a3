# Fits, and their methods. A fit is a plain list, so it survives saveRDS().

# `path` leads from the request's result to this one, for parts and for the results of a scan.
as_fit <- function(value, request, rows, path = list()) {
  kind <- value[[".class"]]
  value[[".class"]] <- NULL
  for (name in names(value)) {
    if (is.list(value[[name]]) && !is.null(value[[name]][[".class"]])) {
      value[[name]] <- as_fit(value[[name]], request, rows, c(path, name))
    }
  }
  for (name in intersect(c("parts", "results"), names(value))) {
    steps <- if (name == "parts") names(value[[name]]) else seq_along(value[[name]])
    value[[name]][] <- lapply(steps, function(step) {
      as_fit(value[[name]][[step]], request, rows, c(path, name, step))
    })
  }
  if (kind %in% c("bound", "contrast")) {
    names(value$exposed) <- names(value$exposure_prob) <- rows
  }
  value$table <- list2DF(lapply(value$table, function(x) replace(x, is.na(x), NA)))
  structure(
    value,
    request = request, path = path, class = c(paste0("causalbound_", kind), "causalbound_fit")
  )
}

follow_up <- function(fit, ...) {
  request <- as.list(attr(fit, "request"))
  request$follow_up <- list(path = attr(fit, "path"), ...)
  ask_python(request, quiet = TRUE)
}

# The one interval that stands for a fit.
headline <- function(fit) {
  if (inherits(fit, "causalbound_simulation")) {
    fail("A simulation has no estimate or interval. See as.data.frame().")
  }
  if (inherits(fit, "causalbound_report")) {
    return(if (is.null(fit$exposed)) fit$monotone else fit$exposed)
  }
  if (inherits(fit, "causalbound_scan")) fit$best else fit
}

print.causalbound_fit <- function(x, ...) {
  writeLines(strwrap(x$finding))
  if (length(x$notes) > 0) {
    cat("There", ngettext(length(x$notes), "is 1 note:", paste("are", length(x$notes), "notes:")))
    cat(" see summary().\n")
  }
  invisible(x)
}

summary.causalbound_fit <- function(object, ...) {
  structure(object[c("text", "table", "notes")], class = "causalbound_summary")
}

print.causalbound_summary <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

as.data.frame.causalbound_fit <- function(x, ...) {
  x$table
}

coef.causalbound_fit <- function(object, ...) {
  fit <- headline(object)
  stats::setNames(fit$estimate, fit$table$term)
}

nobs.causalbound_fit <- function(object, ...) {
  if (is.null(object[["nobs"]])) headline(object)$nobs else object$nobs
}

confint.causalbound_fit <- function(object, parm, level = NULL, ...) {
  fit <- headline(object)
  ends <- ends_at(fit, level, max(1, length(object[["results"]])))
  interval <- matrix(ends, 1, dimnames = list(fit$table$term, c("lower", "upper")))
  if (missing(parm)) interval else interval[parm, , drop = FALSE]
}

# `among` is the number of exposures in a scan, which share its alpha.
ends_at <- function(fit, level, among) {
  if (is.null(level)) {
    return(c(fit$lower, fit$upper))
  }
  if (!is.numeric(level) || !isTRUE(level > 0.5 & level < 1)) {
    fail("level must be one number between 0.5 and 1, such as 0.95.")
  }
  alpha <- (1 - level) / among
  if (abs(alpha / fit$alpha - 1) < 1e-12) c(fit$lower, fit$upper) else follow_up(fit, alpha = alpha)
}

tidy.causalbound_fit <- function(x, ...) {
  table <- x$table
  if (inherits(x, "causalbound_simulation")) {
    return(table)
  }
  fits <- switch(class(x)[1],
    causalbound_scan = x$results,
    causalbound_report = Filter(Negate(is.null), x[c("contrast", "monotone", "exposed")]),
    list(x)
  )
  among <- max(1, length(x[["results"]]))
  ends <- unname(vapply(fits, ends_at, numeric(2), list(...)[["conf.level"]], among))
  data.frame(
    table[intersect("layer", names(table))], table[c("term", "estimate")],
    std.error = table$std_error, conf.low = ends[1, ], conf.high = ends[2, ],
    table[intersect(c("exposure", "best"), names(table))]
  )
}

glance.causalbound_fit <- function(x, ...) {
  if (inherits(x, "causalbound_simulation")) {
    return(data.frame(x[c("nobs", "reps", "alpha", "method")]))
  }
  table <- headline(x)$table
  if (inherits(x, "causalbound_scan")) {
    table$alpha <- x$alpha
  }
  columns <- c("nobs", "n_exposed", "observed_mean", "condition_met", "variance_floor", "alpha")
  table[intersect(c(columns, "method", "exposure"), names(table))]
}
