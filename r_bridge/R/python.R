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
  c(
    "current",
    R_HOME = R.home(),
    PATH = paste(R.home("bin"), Sys.getenv("PATH"), sep = .Platform$path.sep),
    # R's own value can make the child load another libpython.
    LD_LIBRARY_PATH = R.home("lib"),
    R_TESTS = "",
    PYTHONUTF8 = "1",
    ...
  )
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
  stop_worker()
  environment <- own_environment()
  message("Installing the Python package into ", environment, "; this takes a minute or two.")
  run_step(python, c("-m", "venv", environment))
  pip <- c("-m", "pip", "install", "--quiet")
  run_step(python_in(environment), c(pip, requirement))
  # pip would keep an installed copy that has the same version number.
  run_step(python_in(environment), c(pip, "--force-reinstall", "--no-deps", requirement))
  invisible(python_in(environment))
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
  paste("causalbound[r,plot] @", gsub(" ", "%20", url, fixed = TRUE))
}

run_step <- function(program, arguments) {
  result <- tryCatch(
    processx::run(
      program, arguments,
      env = child_environment(), error_on_status = FALSE, stderr_to_stdout = TRUE
    ),
    error = function(error) list(status = 1, stdout = conditionMessage(error))
  )
  if (result$status != 0) {
    fail(
      "Setting up Python failed. It needs Python 3.11 or later with venv, a C compiler and R's ",
      "headers (on Debian: python3-venv, python3-dev and r-base-dev).\n", last_lines(result$stdout)
    )
  }
}

last_lines <- function(text) {
  lines <- unlist(strsplit(paste(text, collapse = ""), "\n", fixed = TRUE))
  paste(utils::tail(lines, 8), collapse = "\n")
}
