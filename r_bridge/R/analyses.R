# The analyses.

bound <- function(formula, data, exposure = NULL, design = NULL, method = NULL, alpha = 0.05,
                  target = "treated", direction = "decrease", cap = NULL, subset = NULL,
                  missing = "raise", progress = NULL) {
  analyze("bound", formula, data, progress, list(
    exposure = exposure, design = design, method = method, alpha = alpha, target = target,
    direction = direction, cap = capture(substitute(cap), parent.frame()),
    subset = capture(substitute(subset), parent.frame()), missing = missing
  ))
}

contrast <- function(formula, data, exposure = NULL, design = NULL, method = "normal",
                     alpha = 0.05, alternative = "two-sided", limits = NULL, freq_weights = NULL,
                     subset = NULL, missing = "raise", progress = NULL) {
  analyze("contrast", formula, data, progress, list(
    exposure = exposure, design = design, method = method, alpha = alpha,
    alternative = if (identical(alternative, "two.sided")) "two-sided" else alternative,
    limits = limits, freq_weights = capture(substitute(freq_weights), parent.frame()),
    subset = capture(substitute(subset), parent.frame()), missing = missing
  ))
}

scan <- function(formula, data, exposures, ..., n_jobs = 1, progress = NULL) {
  # This masks base::scan, so calls that are meant for that one are passed on.
  has_frame <- !missing(data) && is.data.frame(data)
  if (!has_frame && (missing(formula) || !inherits(formula, "formula"))) {
    call <- match.call()
    call[[1]] <- quote(base::scan)
    names(call)[names(call) %in% c("formula", "data", "exposures")] <- ""
    if (!missing(formula)) {
      call[[2]] <- formula
    }
    return(eval(call, parent.frame()))
  }
  options <- options_of_bound(parent.frame(), ...)
  analyze("scan", formula, data, progress, c(list(exposures = exposures, n_jobs = n_jobs), options))
}

simulate_coverage <- function(formula, data, exposures, ..., scenarios = NULL, reps = 1000,
                              rng = NULL, n_jobs = 1, progress = NULL) {
  if (is.null(rng)) {
    rng <- sample.int(.Machine$integer.max, 1)
  }
  own <- list(exposures = exposures, scenarios = scenarios, reps = reps, rng = rng, n_jobs = n_jobs)
  analyze("simulate", formula, data, progress, c(own, options_of_bound(parent.frame(), ...)))
}

report <- function(formula, data, exposure = NULL, ..., path = NULL, limits = NULL,
                   progress = NULL) {
  if (!is.null(path)) {
    path <- file.path(normalizePath(dirname(path), mustWork = FALSE), basename(path))
  }
  own <- list(exposure = exposure, path = path, limits = limits, call = call_text(match.call()))
  fit <- analyze("report", formula, data, progress, c(own, options_of_bound(parent.frame(), ...)))
  if (is.null(path)) fit else invisible(fit)
}

simulated_schools <- function(n = 200, rng = 0) {
  request <- list(name = "simulated_schools", arguments = list(n = n, rng = rng))
  as.data.frame(ask_python(request))
}

# Under do.call() a call holds the data itself, which must not end up in a page to hand over.
call_text <- function(call) {
  call$path <- NULL
  shown <- vapply(as.list(call)[-1], function(x) {
    if (is.language(x) || (is.atomic(x) && length(x) <= 2)) deparse1(x) else "..."
  }, "")
  paste0(
    "# ", R.version.string, ", R package causalbound ", utils::packageVersion("causalbound"),
    "\nreport(\n", paste0("  ", names(shown), " = ", shown, collapse = ",\n"), "\n)"
  )
}

options_of_bound <- function(.environment, ...) {
  expressions <- as.list(substitute(list(...)))[-1]
  if (length(expressions) != sum(nzchar(names(expressions)))) {
    fail("The options of bound() must be passed by name, as in design = bernoulli(0.5).")
  }
  options <- lapply(seq_along(expressions), function(k) {
    is_column <- names(expressions)[k] %in% c("cap", "subset")
    if (is_column) capture(expressions[[k]], .environment) else ...elt(k)
  })
  stats::setNames(options, names(expressions))
}

analyze <- function(name, formula, data, progress, arguments) {
  if (is.character(formula)) {
    formula <- stats::as.formula(formula, env = parent.frame(2))
  }
  if (is.list(data) && !is.data.frame(data) && length(unique(lengths(data))) == 1) {
    data <- list2DF(data)
  }
  if (!is.data.frame(data)) {
    fail("data must be a data frame. The order of the arguments is formula, data, exposure.")
  }
  arguments <- c(encode_model(formula, data), encode_arguments(arguments, data))
  arguments$progress <- if (is.null(progress)) interactive() && name == "simulate" else progress
  request <- list(name = name, arguments = arguments)
  value <- ask_python(request)
  # Later questions to Python must not write the report again.
  request$arguments$path <- NULL
  # An environment, so that the fits inside a fit share one copy of the data when saved.
  as_fit(value, list2env(request, parent = emptyenv()), row.names(data))
}
