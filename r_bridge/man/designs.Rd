\name{designs}
\alias{bernoulli}
\alias{complete}
\alias{from_draws}
\title{Designs}
\description{
How treatment was assigned: by independent coins, with a fixed number treated (read from the
data), or in any other way that can be sampled. Columns may be named bare or quoted.
}
\usage{
bernoulli(p, clusters = NULL)

complete(blocks = NULL, clusters = NULL)

from_draws(assignments)
}
\arguments{
\item{p}{The chance of treatment: a number, or a column, which may hold 0 and 1.}
\item{clusters}{The column that labels the clusters, if whole clusters were assigned.}
\item{blocks}{The column that labels the blocks or matched pairs.}
\item{assignments}{A 0/1 matrix, units by draws, in the row order of the data.}
}
\value{A design for \code{\link{bound}}.}
\examples{
bernoulli(0.5)
complete(blocks = district, clusters = village)
from_draws(replicate(1000, sample(rep(0:1, 10))))
}
