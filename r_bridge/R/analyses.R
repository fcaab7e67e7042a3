# The analyses.

bound <- function(formula, data, exposure = NULL, design = NULL, method = NULL, alpha = 0.05,
                  target = "treated", direction = "decrease", cap = NULL, subset = NULL,
                  missing = "raise", progress = NULL, probabilities = "auto", draws = NULL,
                  rng = 0, n_jobs = NULL, joint = NULL, monotone = "unit", control = NULL,
                  arms = NULL, weights = NULL, limits = NULL) {
  analyze("bound", match.call(), parent.frame(), formula, data, progress, list(
    exposure = exposure, design = design, method = method, alpha = alpha, target = target,
    direction = direction, cap = capture(enquo0(cap)), subset = capture(enquo0(subset)),
    missing = missing, probabilities = probabilities, draws = draws, rng = rng, n_jobs = n_jobs,
    joint = joint, monotone = monotone, control = control, arms = arms,
    weights = capture(enquo0(weights)), limits = limits
  ))
}

contrast <- function(formula, data, exposure = NULL, design = NULL, method = "normal",
                     alpha = 0.05, alternative = "two-sided", limits = NULL, freq_weights = NULL,
                     subset = NULL, missing = "raise", progress = NULL, draws = NULL, rng = 0,
                     control = NULL, arms = NULL) {
  analyze("contrast", match.call(), parent.frame(), formula, data, progress, list(
    exposure = exposure, design = design, method = method, alpha = alpha,
    alternative = alternative, limits = limits, freq_weights = capture(enquo0(freq_weights)),
    subset = capture(enquo0(subset)), missing = missing, draws = draws, rng = rng,
    control = control, arms = arms
  ))
}

exposure_effects <- function(formula, data, exposure = NULL, design = NULL, counts = NULL,
                             shares = NULL, method = "hajek", average = "units", alpha = 0.05,
                             subset = NULL, missing = "raise", probabilities = "auto",
                             draws = NULL, rng = 0, n_jobs = NULL, progress = NULL,
                             control = NULL, arms = NULL, by = NULL, weights = NULL,
                             received = NULL, limits = NULL) {
  analyze("effects", match.call(), parent.frame(), formula, data, progress, list(
    exposure = exposure, design = design, counts = counts, shares = shares, method = method,
    average = average, alpha = alpha, subset = capture(enquo0(subset)), missing = missing,
    probabilities = probabilities, draws = draws, rng = rng, n_jobs = n_jobs, control = control,
    arms = arms, by = capture(enquo0(by)), weights = capture(enquo0(weights)),
    received = capture(enquo0(received)), limits = limits
  ))
}

randomization_test <- function(formula, data, exposure = NULL, design = NULL, null = NULL,
                               beyond = NULL, focal = NULL, alternative = "two-sided",
                               reps = 9999, rng = 0, subset = NULL, missing = "raise",
                               n_jobs = NULL, progress = NULL, method = "focal", control = NULL,
                               arms = NULL, weights = NULL) {
  analyze("randomization_test", match.call(), parent.frame(), formula, data, progress, list(
    exposure = exposure, design = design, null = null, beyond = beyond,
    focal = capture(enquo0(focal)), alternative = alternative, reps = reps, rng = rng,
    subset = capture(enquo0(subset)), missing = missing, n_jobs = n_jobs, method = method,
    control = control, arms = arms, weights = capture(enquo0(weights))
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
  analyze("scan", match.call(), parent.frame(), formula, data, progress, c(
    list(exposures = exposures, n_jobs = n_jobs), options_of_bound(...)
  ))
}

simulate_coverage <- function(formula, data, exposures, ..., scenarios = NULL, reps = 1000,
                              rng = NULL, n_jobs = 1, progress = NULL) {
  analyze("simulate", match.call(), parent.frame(), formula, data, progress, c(
    list(exposures = exposures, scenarios = scenarios, reps = reps, rng = rng, n_jobs = n_jobs),
    options_of_bound(...)
  ))
}

report <- function(formula, data, exposure = NULL, ..., path = NULL, limits = NULL,
                   progress = NULL, reps = NULL, bound = TRUE, by = NULL, received = NULL) {
  if (!is.null(path)) {
    path <- file.path(normalizePath(dirname(path), mustWork = FALSE), basename(path))
  }
  call <- match.call()
  fit <- analyze("report", call, parent.frame(), formula, data, progress, c(
    list(exposure = exposure, path = path, limits = limits, reps = reps, bound = bound),
    list(by = capture(enquo0(by)), received = capture(enquo0(received)), call = call_text(call)),
    options_of_bound(...)
  ))
  if (is.null(path)) fit else invisible(fit)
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

options_of_bound <- function(...) {
  given <- rlang::enquos0(...)
  if (length(given) != sum(nzchar(names(given)))) {
    fail("The options of bound() must be passed by name, as in design = bernoulli(0.5).")
  }
  options <- lapply(seq_along(given), function(k) {
    if (names(given)[k] %in% c("cap", "subset", "weights")) capture(given[[k]]) else ...elt(k)
  })
  stats::setNames(options, names(given))
}
