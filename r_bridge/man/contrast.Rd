\name{contrast}
\alias{contrast}
\title{The Contrast Attributable to Treatment}
\description{
The observed difference in means, treated minus control (or exposed minus the rest), less the
difference that the same groups would have shown had no one been treated. It assumes nothing about
spillover, and does not say which group changed.
}
\usage{
contrast(formula, data, exposure = NULL, design = NULL, method = "normal",
         alpha = 0.05, alternative = "two-sided", limits = NULL, freq_weights = NULL,
         subset = NULL, missing = "raise", progress = NULL, draws = NULL, rng = 0,
         control = NULL, arms = NULL)
}
\arguments{
\item{formula}{\code{outcome ~ treatment}.}
\item{data, exposure, alpha, subset, missing, progress, draws, rng, control, arms}{As for \code{\link{bound}}.}
\item{design}{As for \code{\link{bound}}, except that \code{NULL} without an exposure assumes a
  fixed number treated.}
\item{method}{\code{"normal"}; or \code{"exact"}, for 0/1 outcomes without an exposure, blocks,
  clusters or unequal probabilities.}
\item{alternative}{\code{"two-sided"}, \code{"greater"} or \code{"less"}.}
\item{limits}{The smallest and largest possible outcome. \code{NULL} means 0/1 outcomes.}
\item{freq_weights}{A column with the number of units that each row stands for.}
}
\value{A \link[=causalbound_fit]{fit} with \code{estimate}, \code{lower} and \code{upper}. More
than one comparison gives a \link[=causalbound_set]{set} of fits.}
\examples{
if (python_available()) {
  counts <- data.frame(clicked = c(1, 0, 1, 0), shown = c(1, 1, 0, 0), n = c(60, 40, 50, 50))
  contrast(clicked ~ shown, counts, freq_weights = n, method = "exact")
}
}
