\name{carryover}
\alias{carryover}
\title{Exposure over Time, for a Switchback}
\description{
A switchback turns a treatment on and off over time, and one period's treatment can carry over into the
next. A row's neighborhood is its own period and the \code{periods} before it. The data has one row for
each unit and period, in any order.
}
\usage{
carryover(periods, time, unit = NULL, dmin = NULL, share = NULL, gaps = NULL)
}
\arguments{
\item{periods}{How many earlier periods can affect a row. 0 is its own treatment alone.}
\item{time}{The column of times, named as in \link{causalbound_columns}. A period is as long as the usual
  step between them, which the summary states.}
\item{unit}{The column, or columns, that say whose row it is, such as a city or a patient. Nothing
  carries over from one to another.}
\item{dmin, share}{How many, or what fraction, of the periods must be treated, the row's own included.
  By default all. \code{\link{exposure_effects}} ignores both.}
\item{gaps}{For periods with no row, such as nights. \code{"keep"} counts them as time that passed, and
  \code{"bridge"} takes each unit's rows as consecutive. \code{NULL} keeps them with a warning, but reads
  days from Monday to Friday as consecutive business days.}
}
\details{
A \code{POSIXct} or \code{POSIXlt} time is read in its own zone, or in the session's if it has none, so
a change of the clocks makes neither a gap nor a repeat. Dates, numbers and \code{difftime} are read as
they are. Text and factors must hold numbers or dates. An ordered factor may hold other labels, such as
\code{"visit 1"}, and then each of its levels is a period, and an unused level is a gap.

In \code{\link{exposure_effects}} the classes are \code{"none"}, \code{"some"} and \code{"all"} of the
earlier periods treated, and \code{total} is always on against always off. That needs \code{periods} to
be long enough, which \code{\link{randomization_test}} tests with \code{beyond = carryover(...)}.
\code{\link{bound}} holds however long the carryover is. \code{\link{make_clusters}} cuts windows of
consecutive periods for the design.
}
\value{An exposure. \code{plot(fit, "time")} draws a bound's first 240 periods for its first 6 units.}
\references{
Bojinov, Simchi-Levi and Zhao (2023), \dQuote{Design and analysis of switchback experiments},
\emph{Management Science} 69, 3759--3777.
}
\examples{
if (python_available()) {
  hours <- data.frame(hour = as.POSIXct("2024-03-20", tz = "Europe/Paris") + 3600 * 0:671)
  exposure <- carryover(2, hour)
  hours$window <- make_clusters(hours, exposure, size = 6)
  design <- bernoulli(0.5, clusters = window)
  hours$on <- assign_treatment(hours, design, rng = 1)$treat
  hours$waits <- stats::rpois(672, 20 - 4 * hours$on)
  print(tidy(exposure_effects(waits ~ on, hours, exposure, design)))
  plot(bound(waits ~ on, hours, exposure, design), "time")
}
}
