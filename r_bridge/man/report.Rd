\name{report}
\alias{report}
\title{A Layered Analysis as One HTML Page}
\description{
What the randomization alone shows, what monotonicity adds, and what the exposure adds; then the
map, every warning, and the call and versions. The page is self-contained.
}
\usage{
report(formula, data, exposure = NULL, ..., path = NULL, limits = NULL, progress = NULL)
}
\arguments{
\item{formula, data, exposure, progress}{As for \code{\link{bound}}.}
\item{...}{Options of \code{\link{bound}}, by name.}
\item{path}{Where to write the page. A failed write leaves an existing file whole.}
\item{limits}{The outcome's range, for the contrast. By default 0 to the largest \code{cap}.}
}
\value{
A \link[=causalbound_fit]{fit} with the page as \code{html}, and the layers as \code{contrast},
\code{monotone} and \code{exposed}.
}
\examples{
if (python_available()) {
  page <- tempfile(fileext = ".html")
  report(infections ~ treat, simulated_schools(), knn(6, 3), cap = enrolled, path = page)
  unlink(page)
}
}
