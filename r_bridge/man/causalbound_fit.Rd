\name{causalbound_fit}
\alias{causalbound_fit}
\alias{print.causalbound_fit}
\alias{summary.causalbound_fit}
\alias{as.data.frame.causalbound_fit}
\alias{coef.causalbound_fit}
\alias{confint.causalbound_fit}
\alias{nobs.causalbound_fit}
\alias{tidy.causalbound_fit}
\alias{glance.causalbound_fit}
\alias{plot.causalbound_bound}
\alias{plot.causalbound_simulation}
\alias{tidy}
\alias{glance}
\title{Working with a Fit}
\description{
Every fit has the methods \code{print}, \code{summary}, \code{as.data.frame}, \code{nobs},
\code{plot}, \code{tidy} and \code{glance}. All but a simulation have \code{coef} and
\code{confint}, which for a scan give its best exposure and for a report its last layer.

A fit survives \code{saveRDS}. It holds a copy of the data, and needs Python again only for a map
or an interval at another level.

Errors have the class \code{causalbound_error}, and warnings \code{causalbound_warning}.
}
\usage{
\method{confint}{causalbound_fit}(object, parm, level = NULL, ...)

\method{tidy}{causalbound_fit}(x, ...)

\method{plot}{causalbound_bound}(x, kind = c("outcomes", "map"), ...)

\method{plot}{causalbound_simulation}(x, kind = c("coverage", "width"), ...)
}
\arguments{
\item{object, x}{A fit.}
\item{parm}{The term; there is only one.}
\item{level}{The confidence level. By default the fit's own.}
\item{kind}{What to draw.}
\item{...}{For \code{tidy}, \code{conf.level}. Otherwise unused.}
}
\value{
\code{confint} gives a matrix with columns \code{lower} and \code{upper}. \code{tidy} gives
\code{term}, \code{estimate}, \code{std.error}, \code{conf.low} and \code{conf.high}.
}
\examples{
if (python_available()) {
  fit <- bound(infections ~ treat, simulated_schools(), knn(6, 3))
  confint(fit, level = 0.99)
  tidy(fit)
  plot(fit, "map")
}
}
