\name{designs}
\alias{bernoulli}
\alias{complete}
\alias{two_stage}
\alias{from_draws}
\title{Designs}
\description{
How treatment was assigned: by independent coins, with a fixed number treated (read from the
data), in two stages, or in any other way that can be sampled.
}
\usage{
bernoulli(p, clusters = NULL)

complete(blocks = NULL, clusters = NULL, share = NULL)

two_stage(clusters, saturation, blocks = NULL, within = NULL)

from_draws(assignments, probabilities = NULL)
}
\arguments{
\item{p}{The chance of treatment: a number, or a column, which may hold 0 and 1. For several arms, a
  vector or list with each arm's chance under its label, the control's too: all numbers, or all columns.
  A vector with a value for each row is always read by row, whatever its names.}
\item{clusters}{The column, or columns, that label the clusters.}
\item{blocks}{The same for the blocks or matched pairs, as in \code{c(district, sex)}.}
\item{share}{The fraction to treat in each block: needed before the draw, and checked after it. For
  several arms, a vector or list with each arm's share under its label, the control's too.}
\item{saturation}{The column with each cluster's assigned share, from 0 to 1. Before the draw, some
  shares to spread evenly; after it, that same design reads the column \code{saturation}.}
\item{within}{\code{"complete"} or \code{"bernoulli"}. \code{NULL} is the first, unless some
  cluster's count is more than 1 from its share.}
\item{assignments}{A 0/1 matrix, units by draws, in the row order of the data.}
\item{probabilities}{The chance of each column, if the columns list every possible assignment once.
  \code{NULL} takes them as random draws, and warns if they look like such a listing.}
}
\note{
\link{causalbound_columns} gives the ways to name a column, or a value for each arm.

\pkg{tidyr} has a \code{complete} too. Attach it first, or write \code{causalbound::complete}.
}
\value{A design for \code{\link{bound}}.}
\examples{
bernoulli(0.5)
complete(blocks = district, clusters = village)
complete(share = c(Control = 0.5, A = 0.25, B = 0.25))
two_stage(village, c(0.2, 0.8))
from_draws(replicate(1000, sample(rep(0:1, 10))))
}
