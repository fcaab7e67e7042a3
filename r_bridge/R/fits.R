# Fits, and their methods. A fit is a plain list, so it survives saveRDS().

# `path` leads from the request's result to this one, for parts and for the results of a scan.
as_fit <- function(value, request, rows, path = list()) {
  kind <- value[[".class"]]
  value[[".class"]] <- NULL
  if (kind == "set") {
    return(as_set(value, request, rows, path))
  }
  nested <- function(x) is.list(x) && !is.null(x[[".class"]])
  for (name in names(Filter(nested, value))) {
    value[[name]] <- as_fit(value[[name]], request, rows, c(path, name))
  }
  for (name in intersect(c("parts", "results", "guarded"), names(value))) {
    steps <- if (name == "results") seq_along(value[[name]]) else names(value[[name]])
    value[[name]][] <- lapply(steps, function(step) {
      as_fit(value[[name]][[step]], request, rows, c(path, name, step))
    })
  }
  if (identical(value[["spillover_test"]], "deferred")) {
    value$spillover_test <- new.env(parent = emptyenv())
  }
  if (kind %in% c("bound", "contrast")) {
    names(value$exposed) <- names(value$exposure_prob) <- rows
  }
  tables <- c(
    "table", "means", "comparable_means", "levels", "level_prob", "answers", "monotonicity",
    "term_table"
  )
  best <- paste0("best_for_", c("bound", "effect", "spillover"))
  for (name in intersect(c(tables, "balance", "losses", best), names(value))) {
    value[name] <- list(as_table(value[[name]]))
  }
  structure(
    value,
    request = request, path = path, class = c(paste0("causalbound_", kind), "causalbound_fit")
  )
}

as_table <- function(columns) {
  if (!is.null(columns)) list2DF(lapply(columns, function(x) replace(x, is.na(x), NA)))
}

# What each row of a fit's table is, and whether its interval is Student's.
term_table <- function(fit) {
  if (is.null(fit[["term_table"]])) migrated_terms(fit) else fit[["term_table"]]
}

# Up to version 0.3.0 a fit had only labels. Those versions had no ratios, and they gave effects
# Student's interval unless they were for compliers, or ranges for lost outcomes.
migrated_terms <- function(fit) {
  table <- fit$table
  labels <- as.character(table$term)
  student <- inherits(fit, "causalbound_effects") && !is_bracketed(table)
  data.frame(
    label = labels, null = ifelse(startsWith(labels, "all_"), NA_real_, 0),
    table[intersect(c("estimate", "std_error", "df"), names(table))],
    is_student = student & !startsWith(labels, "complier")
  )
}

# The values that mean no effect. A mean has none.
null_values <- function(x) {
  if (inherits(x, "causalbound_set")) {
    return(unique(as.numeric(unlist(lapply(x, null_values)))))
  }
  effects <- if (inherits(x, "causalbound_report")) x[["effects"]]
  as.numeric(present(term_table(if (is.null(effects)) headline(x) else effects)$null))
}

follow_up <- function(fit, ..., quiet = TRUE) {
  request <- as.list(attr(fit, "request"))
  request$follow_up <- list(path = attr(fit, "path"), ...)
  ask_python(request, quiet = quiet)
}

is_rehearsal <- function(fit) {
  inherits(fit, c("causalbound_simulation", "causalbound_plan"))
}

# The one fit that stands for a scan or a report.
headline <- function(fit) {
  if (is_rehearsal(fit)) {
    fail("A simulation has no estimate or interval. See as.data.frame().")
  }
  if (inherits(fit, "causalbound_report")) {
    layers <- intersect(c("exposed", "monotone", "effects", "contrast", "effect_test"), names(fit))
    return(Filter(Negate(is.null), fit[layers])[[1]])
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
  stats::setNames(fit$table$estimate, fit$table$term)
}

nobs.causalbound_fit <- function(object, ...) {
  if (is.null(object[["nobs"]])) headline(object)$nobs else object$nobs
}

confint.causalbound_fit <- function(object, parm, level = NULL, ...) {
  fit <- headline(object)
  if (inherits(object, "causalbound_report")) {
    return(confint(fit, parm, level = level))
  }
  # At another level, another of a scan's exposures may be the best.
  fits <- if (inherits(object, "causalbound_scan")) object$results else list(fit)
  ends <- ends_at(fits, level, length(fits))
  ends <- c(max(ends[1, ]), min(ends[2, ]))
  request <- attr(object, "request")
  if (request$name == "scan" && length(fits) == 1 && isTRUE(1 - level > fit$alpha * (1 + 1e-9))) {
    caution(
      "scan_uncorrected",
      "At this level the bound is not corrected for the scan. Call confint() on the scan."
    )
  }
  interval <- matrix(ends, 1, dimnames = list(fit$table$term, c("lower", "upper")))
  if (missing(parm)) interval else interval[parm, , drop = FALSE]
}

# A column of ends for each part of one fit. Python repeats the whole analysis, so it is asked once.
# `among` is the number of exposures in a scan, which share its alpha.
ends_at <- function(fits, level, among) {
  alpha <- if (!is.null(level)) alpha_of(level) / among
  if (all(abs(alpha / vapply(fits, `[[`, 0, "alpha") - 1) < 1e-12)) {
    return(unname(vapply(fits, function(fit) c(fit$lower, fit$upper), numeric(2))))
  }
  matrix(follow_up(fits[[1]], alpha = alpha, paths = unname(lapply(fits, attr, "path"))), 2)
}

alpha_of <- function(level) {
  if (!is.numeric(level) || !isTRUE(level > 0.5 & level < 1)) {
    fail("level must be one number between 0.5 and 1, such as 0.95.")
  }
  1 - level
}

tidy.causalbound_fit <- function(x, ...) {
  table <- x$table
  if (is_rehearsal(x)) {
    return(table)
  }
  fits <- switch(class(x)[1],
    causalbound_scan = x$results,
    causalbound_report = Filter(Negate(is.null), x[c("contrast", "monotone", "exposed")]),
    list(x)
  )
  if (length(fits) == 0) {
    return(tidy(headline(x), ...))
  }
  among <- max(1, length(x[["results"]]))
  ends <- ends_at(fits, list(...)[["conf.level"]], among)
  data.frame(
    table[intersect("layer", names(table))], table[c("term", "estimate")],
    std.error = table$std_error, conf.low = ends[1, ], conf.high = ends[2, ],
    table[intersect(c("exposure", "best"), names(table))]
  )
}

glance.causalbound_fit <- function(x, ...) {
  if (is_rehearsal(x)) {
    return(data.frame(x[intersect(c("nobs", "reps", "alpha", "method", "true_effect"), names(x))]))
  }
  if (inherits(x, "causalbound_report") && is.null(x[["exposed"]]) && is.null(x[["monotone"]])) {
    return(data.frame(nobs = nobs(x)))
  }
  table <- headline(x)$table
  if (inherits(x, "causalbound_scan")) {
    table$alpha <- x$alpha
  }
  columns <- c("nobs", "n_exposed", "observed_mean", "condition_met", "variance_floor", "alpha")
  table[intersect(c(columns, "method", "exposure"), names(table))]
}

formula.causalbound_fit <- function(x, ...) {
  # A fit from version 0.1.0, or one inside another, has only the formula that Python saw.
  if (is.null(x[["formula"]])) {
    return(stats::as.formula(attr(x, "request")$arguments$formula, globalenv()))
  }
  x[["formula"]]
}

update.causalbound_fit <- function(object, formula, ..., evaluate = TRUE) {
  changes <- match.call(expand.dots = FALSE)$...
  call <- updated_call(object, if (!missing(formula)) formula, changes)
  if (evaluate) eval(call, parent.frame()) else call
}

updated_call <- function(object, formula, changes) {
  call <- object[["call"]]
  if (is.null(call)) {
    fail("This fit has no call to update: it is part of another, or was saved by version 0.1.0.")
  }
  if (!is.null(formula)) {
    call$formula <- as.call(as.list(stats::update(object$formula, formula)))
  }
  if (length(changes) != sum(nzchar(names(changes)))) {
    fail("Name each argument that is to change, as in method = \"guarded\".")
  }
  call[names(changes)] <- changes
  call
}

augment.causalbound_fit <- function(x, data = NULL, ...) {
  fit <- headline(x)
  added <- switch(class(fit)[1],
    causalbound_effects = list(.neighborhood = fit$levels$neighborhood),
    causalbound_randomization = list(.focal = fit$focal),
    list(.exposed = fit$exposed, .exposure_prob = fit$exposure_prob)
  )
  frame <- attr(x, "request")$arguments$data$frame
  if (is.null(data)) {
    data <- list2DF(stats::setNames(lapply(frame$columns, column_values), frame$names))
    data <- structure(data, row.names = frame$rows)
  } else {
    check_same_rows(data, frame)
  }
  data[names(added)] <- lapply(added, unname)
  data
}

check_same_rows <- function(data, frame) {
  differs <- function(name, column) {
    now <- data[[name]]
    is.numeric(now) && !is.character(column$values) &&
      !isTRUE(all(plain_vector(now) == column$values, na.rm = TRUE))
  }
  if (nrow(data) != length(frame$rows) || any(mapply(differs, frame$names, frame$columns))) {
    fail("data must be the rows that were analyzed, in the same order.")
  }
}
