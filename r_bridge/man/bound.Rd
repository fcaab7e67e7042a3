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
      missing = "raise", progress = NULL, probabilities = "auto", draws = NULL,
      rng = 0, n_jobs = NULL, joint = NULL, monotone = "unit", control = NULL,
      arms = NULL, weights = NULL, limits = NULL)
}
\arguments{
\item{formula}{\code{outcome ~ treatment}, optionally \code{+} pre-treatment covariates. R
  evaluates it, and no row is dropped.}
\item{data}{A data frame or \pkg{sf} object with a row for each unit. See
  \link{causalbound_columns} for how its columns are named and read.}
\item{exposure}{See \code{\link{knn}}. \code{NULL} is the unit's own treatment alone.}
\item{design}{See \code{\link{bernoulli}}. \code{NULL} assumes independent assignment at the
  observed treated share.}
\item{method}{\code{"guarded"}, the one to publish, which allows for what the draw may have missed;
  \code{"choi"}, the paper's bound; \code{"centered"}, the tightest; or \code{"finite"}, which is
  proved for every sample size. \code{NULL} is \code{"choi"}, or \code{"centered"} with covariates,
  or \code{"guarded"} where those cannot serve: with no exact probabilities, no cap, negative
  outcomes, \code{weights}, \code{joint} or \code{monotone = "average"}.}
\item{alpha}{One minus the confidence level.}
\item{target}{The mean if all were \code{"treated"}, if all were \code{"control"}, or the first
  minus the second, \code{"effect"}.}
\item{direction}{Whether treatment can only \code{"decrease"} or only \code{"increase"} outcomes.}
\item{cap}{The largest possible outcome: a number, or a column, bare or quoted. It is 1 if every
  outcome is 0 or 1. \code{"guarded"} needs none, and is usually tighter without. The other methods
  need it where the target's outcomes lie above the observed ones.}
\item{subset}{A logical column or expression, or row numbers: the units to average over. The others stay in
  neighborhoods.}
\item{missing}{\code{"drop"} treats units with no outcome as outside \code{subset}, with a warning.
  \code{"worst"} gives a bound that holds whatever those outcomes were.}
\item{progress}{\code{TRUE} shows a progress bar.}
\item{probabilities}{\code{"auto"} lets \code{"guarded"} take the quickest sound route:
  \code{"exact"}, \code{"simulated"} or \code{"pair-free"}.}
\item{draws, rng}{The number of draws for simulated probabilities, and their seed. A seed of
  \code{NULL} comes from R's generator.}
\item{n_jobs}{The worker processes for those draws. By default threads.}
\item{joint}{For \code{target = "effect"}: whether to use one margin for the difference, which is
  tighter, or to add the two arms' margins. \code{NULL} is \code{TRUE} if there is no cap or some
  outcome is negative, and else \code{FALSE}. With few clusters it has less power than a plain
  one-sided interval, which assumes no spillover: 0.61 against 0.80 in simulated trials of 30 villages.}
\item{monotone}{\code{"unit"} assumes that full treatment would make no unit's outcome worse.
  \code{"average"} assumes that only of each unit's expected outcome, such as its risk, and bounds
  the mean of those. Its margin is wider.}
\item{control}{The label of the control arm. The treatment then holds arms, as text, numbers, a factor
  or a labelled column, and each is compared with this one. A labelled column takes the label or the
  code. A factor's levels, or the codes, give the order of the arms.}
\item{arms}{With \code{control}, the arms to compare with it. By default all.}
\item{weights}{A column of sampling weights or sizes, fixed before the draw. Means are then weighted.
  The chances of treatment are allowed for already.}
\item{limits}{For \code{missing = "worst"}, the smallest and largest possible outcome, as in
  \code{c(0, 100)}. By default they are 0 and the cap.}
}
\value{
A \link[=causalbound_fit]{fit} with \code{estimate}, \code{lower}, \code{upper}, \code{std_error},
\code{alpha}, \code{nobs}, \code{n_exposed}, \code{n_set_aside}, \code{method}, \code{exposed},
\code{exposure_prob}, \code{observed_mean}, \code{condition_met}, \code{variance_floor},
\code{allowance}, \code{probabilities}, \code{joint}, \code{monotone}, \code{notes} and, for an
effect, \code{parts}. One end of the interval is the bound; the other is 0 or the cap, or is infinite.

\code{monotonicity} is a data frame of checks of the assumption: whether the outcome goes against
\code{direction} with own treatment, or with the neighbors' among the treated, the untreated or all. Each
has an \code{estimate} and a one-sided \code{pvalue}. One under 0.002, or 0.001 for the neighbors
within one arm, raises a warning. One under 0.025 adds a note, and a clause to the printed sentence.

More than one comparison gives a \link[=causalbound_set]{set} of fits.
}
\references{
Choi (2018), \emph{Using Exposure Mappings as Side Information in Experiments with Interference},
arXiv:1806.11219.
}
\examples{
if (python_available()) {
  schools <- simulated_schools()
  summary(bound(infections ~ treat, exposure = knn(d = 6, dmin = 3), data = schools,
                method = "guarded"))
  bound(infections ~ treat + log1p(baseline), schools, knn(6, 3), design = bernoulli(0.5))
}
}
