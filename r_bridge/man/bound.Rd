\name{bound}
\alias{bound}
\title{Bound the Mean Outcome Had Everyone Been Treated}
\description{
A confidence bound that holds whatever the spillover, provided that treatment moves every outcome
in one direction. The exposure is only a hint: a poor one makes the bound loose, not wrong, as long
as it was chosen without looking at the outcomes.
}
\usage{
bound(formula, data, exposure = NULL, design = NULL, method = NULL, alpha = 0.05,
      target = "treated", direction = "decrease", cap = NULL, subset = NULL,
      missing = "raise", progress = NULL)
}
\arguments{
\item{formula}{\code{outcome ~ treatment}, optionally \code{+} pre-treatment covariates. R
  evaluates it, and no row is dropped.}
\item{data}{A data frame with a row for each unit.}
\item{exposure}{See \code{\link{knn}}. \code{NULL} is the unit's own treatment alone.}
\item{design}{See \code{\link{bernoulli}}. \code{NULL} assumes independent assignment at the
  observed treated share.}
\item{method}{\code{"choi"}, the paper's bound; \code{"centered"}, which is tighter and takes
  covariates; or \code{"finite"}, which holds at every sample size. \code{NULL} is \code{"choi"},
  or \code{"centered"} if there are covariates.}
\item{alpha}{One minus the confidence level.}
\item{target}{The mean if all were \code{"treated"}, if all were \code{"control"}, or the first
  minus the second, \code{"effect"}.}
\item{direction}{Whether treatment can only \code{"decrease"} or only \code{"increase"} outcomes.}
\item{cap}{The largest possible outcome: a number, or a column, bare or quoted. It is needed where
  the target's outcomes lie above the observed ones, and is 1 if every outcome is 0 or 1.}
\item{subset}{A logical column or expression: the units to average over. The others stay in
  neighborhoods.}
\item{missing}{\code{"drop"} treats units with no outcome as outside \code{subset}, with a warning.}
\item{progress}{\code{TRUE} shows a progress bar.}
}
\value{
A \link[=causalbound_fit]{fit} with \code{estimate}, \code{lower}, \code{upper}, \code{std_error},
\code{alpha}, \code{nobs}, \code{n_exposed}, \code{n_set_aside}, \code{method}, \code{exposed},
\code{exposure_prob}, \code{observed_mean}, \code{condition_met}, \code{variance_floor},
\code{notes} and, for an effect, \code{parts}. One end of the interval is the bound; the other is
what the assumption gives alone.
}
\references{
David Choi, \emph{Using Exposure Mappings as Side Information in Experiments with Interference}.
}
\examples{
if (python_available()) {
  schools <- simulated_schools()
  summary(bound(infections ~ treat, exposure = knn(d = 6, dmin = 3), data = schools))
  bound(infections ~ treat + log1p(baseline), schools, knn(6, 3), design = bernoulli(0.5))
}
}
