# The Python child process, which stays alive between calls. No shell is involved.
# Requests and replies are RDS files in a temporary folder, which rpy2 reads and writes. An
# interrupt kills the process, and the next call starts another. Its side of the protocol is in
# causalbound/rbridge/__main__.py.
#
# Python runs outside R because rpy2 inside an R process disables Ctrl-C, and because
# reticulate 1.28 cannot convert NumPy 2 or pandas 3.

state <- new.env(parent = emptyenv())

worker <- function() {
  candidates <- python_candidates()
  # A forked copy of this R session must not share its parent's worker.
  identity <- list(Sys.getpid(), candidates)
  if (identical(state$identity, identity) && state$process$is_alive()) {
    return(state$process)
  }
  stop_worker()
  problems <- character()
  for (python in candidates) {
    state$identity <- identity
    problem <- tryCatch(start_worker(python), error = conditionMessage)
    if (is.null(problem)) {
      return(state$process)
    }
    stop_worker()
    problems <- c(problems, paste0("\nTried ", python, ":\n", last_lines(problem)))
  }
  fail(
    "Found no Python that has causalbound and rpy2. Run\n",
    "  causalbound::setup_python(\"<path or git URL of causalbound>\")\n",
    "once. To use a Python of your own, pip install \"<that path>[r,plot]\" into it and name it ",
    "in options(causalbound.python = ) or CAUSALBOUND_PYTHON, which come first if set.",
    paste(problems, collapse = ""),
    code = "no_python"
  )
}

# R comes first. NumPy would load the system's C++ library, which a newer R may find too old.
launch <- "import rpy2.rinterface, runpy; runpy.run_module('causalbound.rbridge', None, '__main__')"

# Returns NULL, or what went wrong.
start_worker <- function(python) {
  # The R inside Python makes a temporary folder at start-up, and never needs it again.
  folder <- tempfile("causalbound-start-", tempdir(check = TRUE))
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  state$process <- with_own_seed(processx::process$new(
    python, c("-P", "-c", launch, "5"),
    stdin = "|", stdout = "|", stderr = "|", wd = tempdir(), encoding = "UTF-8",
    env = child_environment(TMPDIR = folder, R_DEFAULT_PACKAGES = "utils", CAUSALBOUND_SYNTAX = "R")
  ))
  answer <- await(state$process, echo = FALSE)
  if (identical(answer$line, "ready 5")) {
    return(NULL)
  }
  if (is.null(answer$line)) answer$log else "Its causalbound is older than this R package."
}

stop_worker <- function() {
  if (identical(state$identity[[1]], Sys.getpid()) && !is.null(state$process)) {
    with_own_seed(state$process$kill_tree())
  }
  rm(list = ls(state), envir = state)
}

# The worker's next line, or NULL if it died, and what it wrote besides. Ctrl-C ends the wait.
await <- function(process, echo) {
  finished <- FALSE
  on.exit(if (!finished) stop_worker())
  log <- ""
  repeat {
    alive <- process$is_alive()
    process$poll_io(200)
    line <- process$read_output_lines(1)
    noise <- process$read_error()
    log <- paste0(log, noise)
    notices <- regmatches(noise, gregexpr("causalbound notice: [^\n]*", noise))[[1]]
    if (echo) {
      cat(noise, file = stderr())
    } else {
      lapply(sub("causalbound notice: ", "", notices), rlang::inform, class = "causalbound_slow")
    }
    if (length(line) == 1 || !alive) {
      finished <- TRUE
      return(list(line = if (length(line) == 1) line, log = log))
    }
  }
}

ask_python <- function(request, quiet = FALSE) {
  force(request)
  process <- worker()
  folder <- tempfile("causalbound-call-", tempdir(check = TRUE))
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  # Version 2 keeps text as it is, whatever the two processes' locales.
  saveRDS(request, file.path(folder, "request.rds"), version = 2, compress = FALSE)
  process$write_input(paste0(paste(charToRaw(folder), collapse = ""), "\n"))
  answer <- await(process, echo = !quiet && isTRUE(request$arguments$progress))
  if (is.null(answer$line)) {
    killed <- identical(process$get_exit_status(), -9L)
    stop_worker()
    why <- if (killed) "; it may have run out of memory" else ""
    fail("Python stopped unexpectedly", why, ".\n", last_lines(answer$log))
  }
  reply <- readRDS(file.path(folder, "reply.rds"))
  if (!is.null(reply$error)) {
    fail(reply$error)
  }
  if (!quiet) {
    Map(caution, reply$warning_codes, reply$warnings)
  }
  reply$value
}

.onUnload <- function(libpath) {
  stop_worker()
}
