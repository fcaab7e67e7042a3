\name{exposures}
\alias{knn}
\alias{knn_grid}
\alias{radius}
\alias{network}
\alias{groups}
\alias{rings}
\title{Exposures}
\description{
A unit is exposed when it is treated and so is enough of its neighborhood. \code{d} and \code{dmin}
count the unit itself. Columns are named as in \link{causalbound_columns}.

\code{rings}, for \code{\link{exposure_effects}} alone, sorts untreated units by the distance to the
nearest treated one. For periods of time, see \code{\link{carryover}}.
}
\usage{
knn(d, dmin = NULL, share = NULL, coords = NULL, distances = NULL, ties = "break",
    degrees = NULL, id = NULL)

knn_grid(d, dmin = NULL, coords = NULL, distances = NULL, ties = "break",
         degrees = NULL, id = NULL)

radius(r, dmin = NULL, share = NULL, coords = NULL, distances = NULL, degrees = NULL,
       id = NULL)

rings(breaks, coords = NULL, distances = NULL, graph = NULL, id = NULL, degrees = NULL,
      directed = FALSE)

network(graph, dmin = NULL, share = NULL, id = NULL, directed = FALSE, hops = 1)

groups(column, dmin = NULL, share = NULL)
}
\arguments{
\item{d}{The size of a neighborhood; for \code{knn_grid}, several.}
\item{dmin}{How many members must be treated. With neither this nor \code{share}, all; for
  \code{knn_grid}, every number up to \code{d}.}
\item{share}{The fraction of the members that must be treated, rounded up.}
\item{coords}{The columns that locate a unit, as in \code{c(lon, lat)}. By default an \pkg{sf}
  geometry, lon/lat, x/y or easting/northing.}
\item{degrees}{Whether they are longitude and latitude. By default their names or CRS decide.}
\item{distances}{In place of \code{coords}, a square matrix or \code{dist} object. It is matched by
  label if its labels are the row names of the data, and otherwise taken in row order. Or a data
  frame of id, id and distance, in which a missing pair is out of reach.}
\item{ties}{\code{"break"} takes tied units in order of their coordinates; \code{"all"} keeps all.}
\item{r}{The radius: in km for longitude and latitude, else in the coordinates' units. It may
  carry \pkg{units}.}
\item{breaks}{The rings' outer edges, like \code{r}; on a graph, in hops.}
\item{graph}{An edge list, a base or \pkg{Matrix} adjacency matrix, or an \pkg{igraph} graph.
  Every link counts the same, whatever its weight. In a matrix or an \pkg{igraph} graph, a weight of 0
  is no link.}
\item{id}{The column that holds the ids of \code{graph} or \code{distances}. By default the row names.}
\item{directed}{If true, an edge puts its second unit in the first one's neighborhood only.}
\item{hops}{How many edges away a neighbor may be.}
\item{column}{The column that labels the groups.}
}
\details{
The names of a graph or of distances are matched to \code{id}, or else to the row names of the data,
with a warning where they could mean something else. A matrix whose names are neither is taken in row
order.

The geometry of an \pkg{sf} object is read with its CRS, unless \code{coords} names other columns.
}
\value{An exposure for \code{\link{bound}}; from \code{knn_grid}, a list of them.}
\note{\pkg{igraph} has a \code{knn} and a \code{groups} too, and \pkg{dplyr} a \code{groups}. Attach them first, or write
\code{causalbound::knn}.}
\examples{
knn(d = 6, dmin = 3)
radius(3, share = 0.5, coords = c(lon, lat))
network(data.frame(from = 1:2, to = 2:3), id = household)
groups(village, share = 0.75)
}
