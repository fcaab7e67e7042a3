# Installs the R package, the R packages that it needs, and a Python for it. In a clone:
#   Rscript install.R [path of a Python 3.11 or later]

if (!file.exists("r_bridge/DESCRIPTION")) {
  stop("Run this in the folder that holds it.")
}
if (file.access(.libPaths()[1], 2) != 0) {
  own <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
  dir.create(own, showWarnings = FALSE, recursive = TRUE)
  .libPaths(c(own, .libPaths()))
}
needed <- c(generics = "0", processx = "0", rlang = "1.0.0")
lacking <- function() {
  has <- function(name) {
    nzchar(system.file(package = name)) && utils::packageVersion(name) >= needed[[name]]
  }
  Filter(Negate(has), names(needed))
}
if (length(lacking()) > 0) {
  repos <- getOption("repos")
  repos[repos == "@CRAN@"] <- "https://cloud.r-project.org"
  utils::install.packages(lacking(), repos = repos)
}
if (length(lacking()) > 0) {
  stop("Could not install ", toString(lacking()), ". The messages above say why.")
}
# install.packages() only warns when it fails.
withCallingHandlers(
  utils::install.packages("r_bridge", repos = NULL, type = "source"),
  warning = function(failure) stop(conditionMessage(failure), call. = FALSE)
)
python <- commandArgs(trailingOnly = TRUE)
causalbound::setup_python(".", if (length(python) > 0) python[1])
