\name{randomization_test}
\alias{randomization_test}
\title{Tests of No Effect and of No Spillover}
\description{
Redraws the treatment from the design, and compares a statistic with the observed one. It assumes
nothing but the randomization, for any outcome and any sample size. For spillover that uses only some
of the units, so \code{method = "links"} is the one to report.
}
\usage{
randomization_test(formula, data, exposure = NULL, design = NULL, null = NULL,
                   beyond = NULL, focal = NULL, alternative = "two-sided",
                   reps = 9999, rng = 0, subset = NULL, missing = "raise",
                   n_jobs = NULL, progress = NULL, method = "focal", control = NULL,
                   arms = NULL, weights = NULL)
}
\arguments{
\item{formula}{As for \code{\link{exposure_effects}}.}
\item{data, subset, n_jobs, progress, control, arms, weights}{As for \code{\link{bound}}.}
\item{missing}{\code{"drop"} treats units with no outcome as outside \code{subset}, with a warning.}
\item{exposure}{Its neighborhoods say where to look for spillover.}
\item{design}{As for \code{\link{bound}}, except that \code{NULL} assumes a fixed number treated.}
\item{null}{\code{"no_effect"} or \code{"no_spillover"}. \code{NULL} is the second if there is an
  exposure.}
\item{beyond}{An inner exposure, whose neighborhoods may matter under the null.}
\item{focal}{The units whose outcomes are tested, given as for \code{subset}. It must not depend on
  treatment or outcome. By default they are chosen to keep many neighbors free.}
\item{alternative}{\code{"two-sided"}, \code{"greater"} or \code{"less"}.}
\item{reps, rng}{The number of draws, and their seed. If there are no more assignments than that,
  all are listed. The seed also picks the focal units.}
\item{method}{For no spillover. \code{"focal"} is exact, but uses a random part of the links between
  neighbors, so the seed can decide its answer. \code{"links"} uses them all. It has more power and
  needs no seed, and its p-value is a large-sample one.}
}
\value{
A \link[=causalbound_fit]{fit} with \code{pvalue}, \code{statistic}, \code{null_distribution},
\code{n_focal} and \code{exact}. \code{pvalue_spread} is how far another seed would typically move the
p-value. For no spillover, \code{pvalue_links} is that of the links test, where the design allows it;
the summary shows both, and says which to report. \code{confint} gives the slopes on the share of
neighbors treated that the test does not reject. Several arms or outcomes give a
\link[=causalbound_set]{set} of fits.
}
\examples{
if (python_available()) {
  summary(randomization_test(infections ~ treat + baseline, simulated_schools(), knn(6),
                             method = "links"))
}
}
