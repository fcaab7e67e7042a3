# Finding Python, and setting one up.

own_environment <- function() {
  file.path(tools::R_user_dir("causalbound", "data"), "python")
}

python_in <- function(environment) {
  file.path(environment, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

pythons_on_path <- function() {
  found <- unname(Sys.which(c("python3", "python")))
  found[nzchar(found)]
}

# A Python that was asked for by name is the only one tried: another could give other numbers.
python_candidates <- function() {
  for (chosen in list(getOption("causalbound.python"), Sys.getenv("CAUSALBOUND_PYTHON"))) {
    if (length(chosen) == 1 && nzchar(chosen)) {
      return(locate(chosen))
    }
  }
  own <- python_in(own_environment())
  c(own[file.exists(own)], pythons_on_path())
}

# Only the folder is resolved: the program itself may be a link out of a virtual environment.
locate <- function(python) {
  if (basename(python) == python) {
    return(python)
  }
  file.path(normalizePath(dirname(python), mustWork = FALSE), basename(python))
}

child_environment <- function(...) {
  own <- c(
    R_HOME = R.home(),
    PATH = paste(R.home("bin"), Sys.getenv("PATH"), sep = .Platform$path.sep),
    # R's own value can make the child load another libpython.
    LD_LIBRARY_PATH = R.home("lib"),
    R_TESTS = "",
    # rpy2 asks a new R for its folders, and would take what a profile prints for the answer.
    R_PROFILE = nullfile(),
    R_PROFILE_USER = nullfile(),
    PYTHONUTF8 = "1",
    ...
  )
  # Neither R in a UTF-8 locale nor rpy2 can list a variable that is not UTF-8.
  locale <- Sys.getlocale("LC_CTYPE")
  on.exit(Sys.setlocale("LC_CTYPE", locale))
  Sys.setlocale("LC_CTYPE", "C")
  current <- unclass(Sys.getenv())
  c(current[validUTF8(current) & validUTF8(names(current)) & !names(current) %in% names(own)], own)
}

# processx names each child at random. That must neither use up the user's random numbers, nor give
# two sessions with one seed the same name.
with_own_seed <- function(code) {
  home <- globalenv()
  saved <- home$.Random.seed
  on.exit(if (is.null(saved)) rm(".Random.seed", envir = home) else home$.Random.seed <- saved)
  set.seed(NULL)
  code
}

python_available <- function() {
  tryCatch(!is.null(worker()), causalbound_no_python = function(error) FALSE)
}

setup_python <- function(source, python = NULL) {
  requirement <- as_requirement(source)
  python <- if (is.null(python)) pythons_on_path()[1] else locate(python)
  if (is.na(python)) {
    fail("There is no Python on the PATH. Install Python 3.11 or later, or pass python = its path.")
  }
  check_python(python)
  stop_worker()
  environment <- own_environment()
  message("Step 1 of 4: making a Python environment in ", environment)
  # An environment that is there already would keep its interpreter, and its copy of causalbound.
  run_step(python, c("-m", "venv", "--clear", environment))
  pip <- c("-m", "pip", "install", "--progress-bar", "off", "--disable-pip-version-check")
  message("Step 2 of 4: building ", rpy2_requirement(), " for R ", getRversion())
  run_step(python_in(environment), c(pip, rpy2_requirement()))
  message("Step 3 of 4: installing causalbound, which takes a minute or two")
  run_step(python_in(environment), c(pip, requirement))
  message("Step 4 of 4: starting it")
  check_starts(python_in(environment))
  message("causalbound is ready.")
  invisible(python_in(environment))
}

check_starts <- function(python) {
  on.exit(stop_worker())
  state$identity <- list(Sys.getpid())
  problem <- tryCatch(start_worker(python), error = conditionMessage)
  if (!is.null(problem)) {
    fail(
      "Python was set up, but does not start from this R. Pass python = one from the same source ",
      "as R, such as the same conda environment.\n", last_lines(problem)
    )
  }
}

check_python <- function(python) {
  version <- run_step(python, c("-c", "import sys; print('%d.%d' % sys.version_info[:2])"))
  version <- regmatches(version, regexpr("[0-9]+[.][0-9]+", version))
  if (length(version) == 0 || numeric_version(version) < "3.11") {
    fail(python, " is Python ", version, ", but 3.11 or later is needed. Pass python = its path.")
  }
}

# rpy2 3.6 does not import on R 4.2, and its release notes ask for 3.6.7 on R 4.6.
rpy2_requirement <- function(version = getRversion()) {
  if (version >= "4.6") "rpy2>=3.6.7,<3.7" else "rpy2==3.5.17"
}

as_requirement <- function(source) {
  if (missing(source) || !is.character(source) || length(source) != 1 || is.na(source)) {
    fail("source must be the path of a causalbound checkout or wheel, or its git URL.")
  }
  if (file.exists(source)) {
    path <- sub("^/?", "/", normalizePath(source, winslash = "/"))
    parts <- utils::URLencode(strsplit(path, "/", fixed = TRUE)[[1]], TRUE, repeated = TRUE)
    url <- paste0("file://", paste(parts, collapse = "/"))
  } else if (grepl("^[a-z+]+://", source)) {
    # Older pips refuse a named requirement whose URL has no host.
    url <- sub("^(git\\+)?", "git+", sub("file:///", "file://localhost/", source, fixed = TRUE))
  } else if (grepl("^git@[^:/]+:", source)) {
    url <- paste0("git+ssh://", sub(":", "/", source, fixed = TRUE))
  } else {
    fail("source is neither an existing path nor a git URL: ", source)
  }
  paste("causalbound[plot,clusters] @", gsub(" ", "%20", url, fixed = TRUE))
}

run_step <- function(program, arguments) {
  show <- function(line, process) {
    if (grepl("^(Collecting|Building|Installing)", line)) {
      message("  ", strtrim(sub(" [(]from .*", "", line), 70))
    }
  }
  result <- tryCatch(
    with_own_seed(processx::run(
      program, arguments,
      env = child_environment(), error_on_status = FALSE, stderr_to_stdout = TRUE,
      stdout_line_callback = show
    )),
    error = function(error) list(status = 1, stdout = conditionMessage(error))
  )
  if (result$status != 0) {
    fail(
      "Setting up Python failed. It needs Python 3.11 or later with venv, a C compiler and R's ",
      "headers (on Debian: python3-venv, python3-dev and r-base-dev).\n", last_lines(result$stdout)
    )
  }
  invisible(result$stdout)
}

last_lines <- function(text) {
  lines <- unlist(strsplit(paste(text, collapse = ""), "\n", fixed = TRUE))
  paste(utils::tail(lines, 8), collapse = "\n")
}
