\name{report}
\alias{report}
\title{A Layered Analysis as One HTML Page}
\description{
The effect of treating everyone, and the arms' losses and covariate balance. Then:
whether treatment did anything, and whether it spills over; what monotonicity adds, and then the
exposure as a hint; and what follows if the exposure is the whole story. The page is self-contained.
}
\usage{
report(formula, data, exposure = NULL, ..., path = NULL, limits = NULL, progress = NULL,
       reps = NULL, bound = TRUE, by = NULL, received = NULL)
}
\arguments{
\item{data, exposure, progress}{As for \code{\link{bound}}.}
\item{formula, by, received}{As for \code{\link{exposure_effects}}.}
\item{...}{Options of \code{\link{bound}}, by name, such as \code{control} and \code{weights}.
  \code{missing = "trim"} is as in \code{\link{exposure_effects}}, and gives no bound.}
\item{path}{Where to write the page. A failed write leaves an existing file whole.}
\item{limits}{The outcome's range, for the contrast and for \code{missing = "worst"}; or a list of
  ranges named by outcome. By default 0 to the largest \code{cap}.}
\item{reps}{The draws for each test. By default 9,999, or 999 past 100,000 units.}
\item{bound}{\code{FALSE} leaves out all that assumes monotonicity. If the data speak against that, the
  page says that the bound does not apply, and \code{bound_applies} is \code{FALSE}.}
}
\value{
A \link[=causalbound_fit]{fit} with the page as \code{html}, the tables \code{answers},
\code{losses} and \code{balance}, and the layers \code{everyone}, \code{effect_test}, \code{contrast},
\code{links_test}, \code{spillover_test}, \code{monotone}, \code{exposed}, \code{guarded},
\code{effects} and \code{subgroups}. Several arms or outcomes give a \link[=causalbound_set]{set} of
reports, which \code{path} and \code{html} put on one page.

Where there is a \code{links_test}, the page does not need \code{spillover_test}. Python then runs it
when it is first read, and the report keeps it.
}
\examples{
if (python_available()) {
  page <- tempfile(fileext = ".html")
  report(infections ~ treat, simulated_schools(), knn(6, 3), cap = enrolled, path = page)
  unlink(page)
}
}
