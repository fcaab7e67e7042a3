\name{worms}
\alias{worms}
\alias{eelworms}
\title{Two Real Experiments}
\description{
\code{worms()} is deworming in 49 primary schools of Busia, Kenya. \code{eelworms()} is soil
fumigation in 48 plots at Rothamsted, in 1935.
}
\usage{
worms()
eelworms()
}
\value{
\code{worms()} has \code{school}, \code{treat}, \code{lat}, \code{lon}, \code{zone},
\code{enrolled}, \code{tested} and \code{infections}. \code{eelworms()} has \code{plot},
\code{block}, \code{row}, \code{col}, \code{treated}, and the counts of cysts before and after,
\code{initial} and \code{final}.
}
\details{
Use the schools for learning, and not for conclusions about deworming. They were dealt in rotation
down a sorted list, which the examples treat as \code{bernoulli(0.5)}. Far fewer pupils were tested
in the treated schools, so the counts overstate the effect: \code{infections / tested} is the fairer
outcome, and \code{tested} is no covariate. Girls of 13 and over stand in for the ineligible pupils,
a rule picked because it comes nearest to the totals of Choi (2018). Coordinates are rounded to 0.01
degrees, so four pairs of schools coincide.

Eight of the 12 plots in each block were fumigated. \code{treated} pools four fumigants at two doses.
}
\source{
The schools' counts are sums of the replication files of Miguel and Kremer (2004), Econometrica 72,
159-217, as uploaded to the GitHub repository kibedavid01/kenya-worms-rct-replication. Their
coordinates come from YeWang1576/SpatialEffectPackage. The plots are from Cochran and Cox (1950),
\emph{Experimental Designs}, by way of \code{cochran.eelworms} in the package agridat. All three
state the MIT licence; the first is the uploader's.
}
\examples{
if (python_available()) {
  bound(infections ~ treat, worms(), knn(6, 3), design = bernoulli(0.5), method = "guarded")
}
}
