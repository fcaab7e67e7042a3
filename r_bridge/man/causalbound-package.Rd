\name{causalbound-package}
\alias{causalbound-package}
\alias{causalbound}
\docType{package}
\title{Randomized Experiments with Spillover}
\description{
This package evaluates your formula and sends the columns to the Python package of the same name, which
does all the statistics. The numbers are therefore the same in both languages, and Python checks the
formula by the rules that it applies to its own. The manual, in the folder \file{docs} of the source,
explains the methods.
}
\section{Where to look}{
\describe{
\item{Installing}{\code{\link{setup_python}}.}
\item{Describing the experiment}{\code{\link{bernoulli}} for designs, \code{\link{knn}} for exposures,
  \code{\link{carryover}} for switchbacks, and \link{causalbound_columns} for naming columns.}
\item{Before the draw}{\code{\link{make_clusters}}, \code{\link{plan_experiment}},
  \code{\link{simulate_coverage}} and \code{\link{assign_treatment}}.}
\item{After the draw}{\code{\link{bound}}, \code{\link{scan}}, \code{\link{contrast}},
  \code{\link{exposure_effects}}, \code{\link{randomization_test}} and \code{\link{report}}.}
\item{Results}{\link{causalbound_fit} for one comparison, and \link{causalbound_set} for several.}
\item{Example data}{\code{\link{simulated_schools}}, \code{\link{worms}} and \code{\link{eelworms}}.}
}
}
\section{Differences from Python}{
\itemize{
\item Python's \code{effects}, \code{simulate}, \code{plan} and \code{assign} are
  \code{exposure_effects}, \code{simulate_coverage}, \code{plan_experiment} and
  \code{assign_treatment}. The method \code{compare} is \code{compare_levels}.
\item Several outcomes go inside \code{cbind}. \code{y1 + y2 ~ treat} is one outcome, their sum, as in
  \code{lm}.
\item \code{rng = NULL} takes a seed from R's generator, so it follows \code{set.seed}.
\item The arguments \code{rule} and \code{statistic}, and scenarios that are functions, exist only in
  Python.
\item Messages give their hints in R's syntax. The values that they quote, and a report's HTML page,
  are in Python's, such as \code{["a", "b"]} for \code{c("a", "b")}.
\item \code{options(OutDec = ",")} changes no number, and summaries keep the decimal point.
}
}
\section{Masking}{
\pkg{igraph} has its own \code{knn} and \code{groups}, \pkg{dplyr} has \code{groups}, and \pkg{tidyr}
has \code{complete}. Attach those packages first, or write \code{causalbound::knn}. This package's
\code{scan} masks base R's, but passes on calls that are meant for it.
}
\section{Errors and interrupts}{
Errors have the class \code{causalbound_error}, and warnings \code{causalbound_warning}. Python runs in
a process of its own. An interrupt ends that process, and the next call starts another.
}
\keyword{package}
