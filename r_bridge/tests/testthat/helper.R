skip_without_python <- function() {
  if (!python_available()) {
    stopifnot("Python is required here" = Sys.getenv("CAUSALBOUND_REQUIRE") != "R")
    testthat::skip("no Python with causalbound and rpy2")
  }
}

made <- new.env()

schools_with_zones <- function() {
  skip_without_python()
  if (is.null(made$schools)) {
    made$schools <- simulated_schools()
  }
  data <- made$schools
  data$zone <- data$school %% 3
  data$village <- data$school %/% 4 * 2 + data$treat
  data
}

# The same analysis in Python itself, with the data and the answer passed as text.
in_python <- function(code, data, columns = c("estimate", "lower", "upper")) {
  file <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(format(data, digits = 17, trim = TRUE), file, row.names = FALSE)
  script <- paste(
    "import sys, numpy as np, pandas as pd",
    "from causalbound import *",
    "df = pd.read_csv(sys.argv[1], float_precision='round_trip')",
    "for code in sys.argv[3:]:",
    "    frame = eval(code).to_frame()[sys.argv[2].split()]",
    "    print(*map(float.hex, frame.to_numpy(float).ravel('F').tolist()))",
    sep = "\n"
  )
  arguments <- c("-c", script, file, paste(columns, collapse = " "), code)
  output <- processx::run(python_candidates()[1], arguments, env = child_environment())$stdout
  lapply(strsplit(strsplit(output, "\n")[[1]], " "), as.numeric)
}

numbers <- function(fit, columns = c("estimate", "lower", "upper")) {
  unlist(as.data.frame(fit)[columns], use.names = FALSE)
}

upper <- function(...) {
  suppressWarnings(bound(...))$upper
}

quietly <- function(code) {
  suppressWarnings(code, classes = "causalbound_warning")
}

expect_refused <- function(code, text) {
  testthat::expect_error(code, text, fixed = TRUE, class = "causalbound_error")
}
