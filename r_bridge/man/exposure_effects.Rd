\name{exposure_effects}
\alias{exposure_effects}
\alias{compare_levels}
\title{Direct and Spillover Effects, If the Exposure Is the Whole Story}
\description{
Each unit is at one level: its own treatment, 0 or 1, and what its neighborhood got. Levels are
compared by weighting each unit with its chance of being where it is. Unlike \code{\link{bound}},
this is wrong if spillover reaches past the neighborhoods.
}
\usage{
exposure_effects(formula, data, exposure = NULL, design = NULL, counts = NULL,
                 shares = NULL, method = "hajek", average = "units", alpha = 0.05,
                 subset = NULL, missing = "raise", probabilities = "auto",
                 draws = NULL, rng = 0, n_jobs = NULL, progress = NULL,
                 control = NULL, arms = NULL, by = NULL, weights = NULL,
                 received = NULL, limits = NULL)

compare_levels(fit, first, second)
}
\arguments{
\item{formula}{As for \code{\link{bound}}, and outcomes may be negative. Several outcomes go inside
  \code{cbind}, as in \code{cbind(y1, y2) ~ treat}, or \code{cbind(y1, logged = log(y2))} to name one.
  \code{y1 + y2 ~ treat} is their sum, as in \code{lm}. Python reads that as two outcomes, so it gets a
  warning unless it is inside \code{I()}.}
\item{data, design, alpha, subset, draws, rng, n_jobs, progress}{As for \code{\link{bound}}.}
\item{probabilities}{As for \code{\link{bound}}. \code{"pair-free"} gives a variance that visits no
  pairs of units.}
\item{control, arms, weights}{As for \code{\link{bound}}.}
\item{by}{A column, or columns, of subgroups that were fixed before the draw. Each gets a result, and
  so does its difference from the first. A factor's levels give their order.}
\item{received}{A column that says who took the treatment. Each direct effect then gets a row
  \code{complier}, for those who take it only if assigned to it. Where assignment hardly changed
  take-up, its interval has infinite ends. With \code{control}, it can hold the arm that each unit took,
  as text, a factor, value labels or the treatment's codes. It can also be a column for each arm,
  as in \code{list(A = took_a, B = took_b)}.}
\item{missing}{\code{"drop"} leaves out units with no outcome. \code{"worst"} gives the least and the
  most that each effect could be, whatever the lost outcomes. \code{"trim"} gives tighter ends, for the
  units that would be measured at both levels, if one level loses only units that the other would lose
  too. With either, \code{estimate} is \code{NA}, and the table has \code{estimate_low} and
  \code{estimate_high}. \code{tidy} calls them \code{estimate.low} and \code{estimate.high}.}
\item{limits}{For \code{missing = "worst"}, the smallest and largest possible outcome, or a list of such
  pairs named by outcome, as in \code{list(y1 = c(0, 6), y2 = c(0, 1))}.
  \code{NULL} means that outcomes are 0 or 1.}
\item{exposure}{A neighborhood is \code{"high"} if its other members do what the exposure asks of
  them, else \code{"low"}. Or \code{\link{rings}}, or \code{\link{carryover}}.
  \code{NULL} compares the saturations of
  \code{\link{two_stage}}, and under any other design the two arms.}
\item{counts, shares}{In place of high and low, the lower ends of classes of the number, or share,
  of other members treated.}
\item{method}{\code{"hajek"}, or \code{"ht"} for Horvitz and Thompson's unbiased, noisier estimate.}
\item{average}{Whether \code{"units"} or \code{"clusters"} count the same.}
\item{fit}{From \code{exposure_effects}.}
\item{first, second}{Levels, as in \code{c(1, "high")}.}
}
\value{
A \link[=causalbound_fit]{fit} of the comparisons against the untreated with least exposure, with
the tables \code{means}, \code{levels} and \code{level_prob}. Where not all units can reach every
level, the means are about different units; \code{comparable_means}, which the plot shows, are about the
same ones. Under \code{\link{rings}}, \code{direct} includes the spillover that treated units get from
one another. \code{compare_levels} gives one row,
for the first level minus the second.

Under \code{\link{two_stage}} each further saturation has its own direct effect, as in
\code{direct at 0.8}. Several arms, outcomes or subgroups give a \link[=causalbound_set]{set} of fits.
}
\examples{
if (python_available()) {
  fit <- exposure_effects(infections ~ treat, simulated_schools(600), knn(6, 4))
  tidy(fit)
  compare_levels(fit, c(1, "high"), c(0, "high"))
}
}
