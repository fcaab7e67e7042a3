\name{causalbound_set}
\alias{causalbound_set}
\alias{paper_table}
\alias{[[.causalbound_set}
\alias{tidy.causalbound_set}
\alias{confint.causalbound_set}
\alias{plot.causalbound_set}
\title{The Results for Several Arms, Outcomes or Subgroups}
\description{
An analysis with more than one comparison gives a named list of ordinary
\link[=causalbound_fit]{fits}, with p-values that are adjusted for their number. It survives
\code{saveRDS}.
}
\usage{
\method{[[}{causalbound_set}(x, i, ..., exact = TRUE)

\method{tidy}{causalbound_set}(x, ...)

\method{confint}{causalbound_set}(object, parm, level = NULL, ...)

\method{plot}{causalbound_set}(x, ...)

paper_table(x, format = c("text", "latex", "html", "csv"))
}
\arguments{
\item{x, object}{A set of results. \code{paper_table} also takes one fit.}
\item{i}{A label, or a place in the list. A single number is a place, so the arm 2 is \code{"2"}.}
\item{...}{For \code{[[}, more labels, in the order outcome, arm, group. For \code{tidy},
  \code{conf.level}. For \code{plot}, graphical parameters such as \code{xlim} and \code{main}.}
\item{exact}{Ignored. Labels always match exactly.}
\item{parm}{The rows to keep, named as in \code{coef}.}
\item{level}{By default that of the fits. Each interval holds at this level on its own.}
\item{format}{The markup of the table.}
}
\details{
P-values are adjusted by Holm's method, among the rows of one term. Tests of no effect use Westfall and
Young's method across outcomes.

A set also has \code{print}, \code{summary}, \code{as.data.frame}, \code{coef}, \code{glance},
\code{nobs}, \code{formula}, \code{update} and \code{as.list}, and works in \pkg{modelsummary}, as
\link{causalbound_fit} describes. \code{names}, \code{length} and \code{lapply} go over its fits.
It has \code{ggplot2::autoplot} and a table in a knitted document too.
\code{x$notes} holds its notes, \code{x$note_codes} their codes, and \code{x$html} the one page of a set of reports. For reports,
\code{tidy}, \code{coef} and \code{confint} give the effects.

A fit's name is its labels, joined by commas. Where commas inside the labels would make a name unclear,
each label is quoted, as in \code{'a, b', 'c'}.
}
\value{
\code{[[} gives one fit. With too few labels for that, it gives the part of the set that has them,
whose p-values are still adjusted for the whole. \code{[} gives a plain list of fits.

\code{tidy} stacks the fits' own rows under \code{outcome}, \code{arm} and \code{group}, and puts
\code{adj.p.value} beside any \code{p.value}. \code{plot} draws a forest plot, with a panel for each
outcome. \code{paper_table} gives a table with a column for each outcome, as text for
\code{writeLines}. Simulations and plans have no such table, and \code{plot} draws each in turn.
}
\examples{
if (python_available()) {
  schools <- simulated_schools()
  design <- complete(share = c(Control = 0.5, A = 0.25, B = 0.25))
  schools$arm <- assign_treatment(schools, design, rng = 2024)$treat
  results <- exposure_effects(cbind(infections, baseline) ~ arm, schools, design = design,
                              control = "Control")
  print(tidy(results))
  print(results[["infections", "A"]])
  plot(results)
  paper_table(results, "latex")
}
}
