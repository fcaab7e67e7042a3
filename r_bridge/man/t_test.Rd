\name{t_test}
\alias{t_test}
\alias{vcov.causalbound_fit}
\title{Combinations of Effects, and Their Covariance}
\description{
The effects in one fit share units, so their errors are correlated. \code{vcov} gives their covariance
under the design, and \code{t_test} estimates a combination of them. Both need Python.
}
\usage{
t_test(fit, hypothesis)

\method{vcov}{causalbound_fit}(object, ...)
}
\arguments{
\item{fit, object}{From \code{\link{exposure_effects}}.}
\item{hypothesis}{A sum of terms, as in \code{"total - direct"} or \code{"total = 2 * direct"}. Rows for
  compliers, and ranges for lost outcomes, have intervals of other kinds, and are refused.}
\item{...}{Ignored.}
}
\value{
\code{vcov} gives a matrix with the squared standard errors on its diagonal. \code{t_test} gives a data
frame with the columns of \code{\link{compare_levels}}. A combination has its own degrees of freedom,
so its interval is not one that \code{vcov} alone would give.
}
\examples{
if (python_available()) {
  fit <- exposure_effects(infections ~ treat, simulated_schools(600), knn(6, 4))
  print(vcov(fit))
  t_test(fit, "total - direct")
}
}
