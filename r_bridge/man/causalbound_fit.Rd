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
\alias{update.causalbound_fit}
\alias{formula.causalbound_fit}
\alias{augment.causalbound_fit}
\alias{augment}
\alias{tidy}
\alias{glance}
\title{Working with a Fit}
\description{
Every fit has the methods \code{print}, \code{summary}, \code{as.data.frame}, \code{nobs},
\code{plot}, \code{tidy}, \code{glance}, \code{formula} and \code{update}. All but a simulation or a
plan have \code{augment}, \code{coef} and \code{confint}. For a scan these give its best exposure. For
a report they give its last bound, or its effects if it has no bound. Effects also have
\code{\link[=t_test]{vcov}} and \code{\link{t_test}}.

\code{ggplot2::autoplot} gives a plot that you can add to: the estimates with their intervals, a test's
null distribution, or the coverage and power of a simulation or a plan. In a document that \pkg{knitr}
makes, a fit is shown as a table, followed by its finding and its notes. Inline, it is its finding.

The attributes of Python's result are elements of the fit, such as \code{fit$upper}.
\code{fit$term_table} says of each estimate what kind it is, which value means no effect, and whether
its interval is Student's.
}
\usage{
\method{confint}{causalbound_fit}(object, parm, level = NULL, ...)

\method{tidy}{causalbound_fit}(x, ...)

\method{update}{causalbound_fit}(object, formula, ..., evaluate = TRUE)

\method{augment}{causalbound_fit}(x, data = NULL, ...)

\method{plot}{causalbound_bound}(x, kind = c("outcomes", "map", "time"), ...)

\method{plot}{causalbound_simulation}(x, kind = c("coverage", "width"), ...)
}
\arguments{
\item{object, x}{A fit.}
\item{parm}{The terms to give.}
\item{formula}{Changes to the formula, as in \code{. ~ . + baseline}.}
\item{evaluate}{If false, return the new call without running it.}
\item{data}{The rows that were analyzed. By default the fit's own copy, which has no unused text.}
\item{level}{The confidence level. By default the fit's own.}
\item{kind}{What to draw. \code{"time"} needs \code{\link{carryover}}, under which \code{"map"} is the same.}
\item{...}{For \code{tidy}, \code{conf.level}. For \code{update}, the arguments to change. For
  \code{plot}, such as \code{main}, \code{xlab} and \code{ylim}.}
}
\value{
\code{confint} gives a matrix with columns \code{lower} and \code{upper}. \code{tidy} gives
\code{term}, \code{estimate}, \code{std.error}, \code{conf.low} and \code{conf.high}; a test of no
effect has no interval, so its ends are \code{NA} at any level. \code{augment}
adds \code{.exposed} and \code{.exposure_prob}; for effects \code{.neighborhood}; for a test \code{.focal}.
}
\section{Errors and warnings}{
Errors have the class \code{causalbound_error}. A warning has a code that stays the same in every
release, such as \code{monotonicity}, and the classes \code{causalbound_<code>} and
\code{causalbound_warning}. So \code{suppressWarnings(..., classes = "causalbound_outcome_sum")} silences
one kind. \code{fit$notes} keeps the warnings and some remarks, and \code{fit$note_codes} has the code of
each. A fit saved by version 0.3.0 or earlier has no codes.
}
\section{Saving}{
A fit survives \code{saveRDS}, and opens in later releases. It holds a copy of the data, less unused
text, so use \code{as.data.frame} to share the numbers alone.

A saved fit needs Python again only for a map, another comparison, \code{vcov}, an interval at another level, the
summary or page of a part of a \link[=causalbound_set]{set}, or \code{\link{paper_table}} of one fit or
of such a part. A report's \code{spillover_test} is run when it is first read, so read it before saving
the report for a machine with no Python.
}
\section{Tables with modelsummary}{
A bound is not its estimate plus a multiple of \code{std.error}. So \code{modelsummary(fit)} shows the
bound in a row of its own, at the fit's own level, and shows no standard error. Each kind of fit gives
these rows:
\describe{
\item{Bound or scan}{The estimate, and the bound, as in \code{all_treated, 95\% upper bound}. A scan
  shows its best exposure.}
\item{Contrast}{The estimate, and the ends of its interval.}
\item{Effects}{Each estimate, with its standard error. With \code{missing = "worst"} or \code{"trim"},
  the low and high estimates and the ends of the interval.}
\item{Test}{The p-value, and any estimate of spillover.}
\item{Report}{The rows of each layer. Bounds that the data contradict are left out.}
\item{Set}{The rows of each fit, as in \code{A, direct}. \code{shape = term ~ outcome} gives each outcome
  a column, and \code{arm} and \code{group} work in the same way. Stars follow the unadjusted p-values,
  and \code{statistic = "adj.p.value"} shows the adjusted ones. \code{coef_map} and \code{coef_rename}
  take the rows' names, or those from \code{coef}. \pkg{modelsummary} prints a colon in a label as a
  multiplication sign, unless you pass \code{coef_rename = identity}.
  \code{modelsummary(as.list(results))} gives each fit a column.}
}
Under \code{options(modelsummary_get = "broom")} the rows come from \code{tidy}, and the bound is in the
footer. Leave that option unset for a scan, a test or a report.
}
\examples{
if (python_available()) {
  fit <- bound(infections ~ treat, simulated_schools(), knn(6, 3))
  confint(fit, level = 0.99)
  tidy(fit)
  plot(fit, "map")
}
}
