# From an R call to a request for Python, and from its reply to a fit.

analyze <- function(name, call, caller, formula, data, progress, arguments) {
  # Numbers become text on the way, as ids and as the names of terms.
  rlang::local_options(OutDec = ".")
  if (is.character(formula)) {
    formula <- stats::as.formula(formula, env = caller)
  }
  data <- read_data(data)
  arguments <- unmasked(arguments, call, caller)
  model <- read_model(formula, data, name, has_arms = !is.null(arguments[["control"]]))
  check_limits(arguments[["limits"]], names(model$outcomes))
  request <- build_request(name, model, data, arguments)
  slow <- name %in% c("simulate", "plan")
  request$arguments$progress <- if (is.null(progress)) interactive() && slow else progress
  value <- ask_python(c(request, defer = TRUE))
  # Later questions to Python must not write the report again.
  request$arguments$path <- NULL
  # An environment, so that the fits inside a fit share one copy of the data when saved.
  fit <- as_fit(value, list2env(request, parent = emptyenv()), row.names(data))
  # A formula's own environment would be saved with the fit, and all that it holds.
  environment(formula) <- globalenv()
  call$formula <- as.call(as.list(formula))
  if (is.function(call[[1]])) {
    in_r <- switch(name,
      effects = "exposure_effects", simulate = "simulate_coverage", plan = "plan_experiment", name
    )
    call[[1]] <- str2lang(paste0("causalbound::", in_r))
  }
  if (inherits(fit, "causalbound_set")) {
    return(with_call(fit, call, formula, model$outcomes))
  }
  fit[c("call", "formula")] <- list(call, formula)
  fit
}

check_limits <- function(limits, outcomes) {
  if (is.atomic(limits) && any(names(limits) %in% outcomes)) {
    fail(
      "limits has the name of an outcome, but is not a list. Give each outcome its pair, as in ",
      "limits = list(", outcomes[1], " = c(0, 10)), or pass one pair with no names."
    )
  }
}

# A plain data frame. An sf object's locations go along as an attribute.
read_data <- function(data) {
  if (is.list(data) && !is.data.frame(data) && length(unique(lengths(data))) == 1) {
    data <- list2DF(data)
  }
  if (!is.data.frame(data)) {
    fail("data must be a data frame. The order of the arguments is formula, data, exposure.")
  }
  geometry <- if (inherits(data, "sf")) read_geometry(data)
  columns <- lapply(as.list(data), without_integer64)
  columns[names(geometry$columns)] <- geometry$columns
  attributes(columns) <- list(names = names(columns))
  rows <- .row_names_info(data, 0)
  structure(columns, class = "data.frame", row.names = rows, geometry = geometry)
}

build_request <- function(name, model, data, arguments) {
  rlang::local_options(OutDec = ".")
  if ("rng" %in% names(arguments) && is.null(arguments$rng)) {
    arguments$rng <- sample.int(.Machine$integer.max, 1)
  }
  if (identical(arguments[["alternative"]], "two.sided")) {
    arguments$alternative <- "two-sided"
  }
  # Doubts raised on the way go to Python, so that they stand in the fit's notes with the others.
  notes <- model$notes
  keep <- function(doubt) notes <<- c(notes, coded(doubt$code, doubt$message))
  withCallingHandlers(causalbound_doubt = keep, {
    arguments <- settle_arms(encode_arguments(arguments, data), model)
    if (!is.null(arguments[["received"]])) {
      arguments$received <- settle_received(arguments$received, arguments[["control"]], model, data)
    }
  })
  frame <- encode_frame(data, c(model$variables, mentioned(arguments), "saturation"))
  others <- !frame$names %in% names(model$columns)
  frame$names <- c(frame$names[others], names(model$columns))
  frame$columns <- c(frame$columns[others], unname(model$columns))
  arguments$formula <- model$formula
  arguments$data <- tagged(
    "table",
    frame = frame, formula_columns = as_utf8(model$variables), notes = as_utf8(notes),
    note_codes = as.character(names(notes)), model = model$facts, after_draw = model$after_draw,
    source_of_treatment = as_utf8(model$source_of_treatment)
  )
  list(name = name, arguments = arguments)
}

# Every piece of text among the arguments that could name a column.
mentioned <- function(value) {
  if (is.character(value)) {
    return(value)
  }
  holds_values <- is.list(value) && isTRUE(value[[".type"]] %in% c("column", "frame"))
  if (is.list(value) && !holds_values) unlist(lapply(value, mentioned), use.names = FALSE)
}

# Evaluates `arguments`. If that goes wrong because another package masks one of ours, says so.
unmasked <- function(arguments, call, caller) {
  blame <- function(...) check_masks(call, caller)
  withCallingHandlers(force(arguments), error = blame)
  for (given in arguments[names(arguments) %in% c("exposure", "design", "beyond", "reach")]) {
    if (!is.null(given) && !inherits(given, "causalbound_spec")) blame()
  }
  arguments
}

check_masks <- function(call, caller) {
  heads <- function(x) if (is.call(x)) c(deparse1(x[[1]]), unlist(lapply(as.list(x)[-1], heads)))
  for (name in intersect(heads(call), unlist(makers))) {
    found <- get0(name, caller, mode = "function")
    if (!is.null(found) && !identical(found, get(name, topenv()))) {
      owner <- environmentName(topenv(environment(found)))
      fail(name, "() is masked by ", owner, ". Write causalbound::", name, "() instead.")
    }
  }
}
