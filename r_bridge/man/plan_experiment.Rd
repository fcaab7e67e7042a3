\name{plan_experiment}
\alias{plan_experiment}
\alias{make_clusters}
\alias{assign_treatment}
\title{Plan and Draw an Experiment}
\description{
\code{make_clusters} cuts a map or a network into clusters that keep neighbors together, or with
\code{\link{carryover}} cuts time into windows.
\code{plan_experiment} compares designs and exposures on outcomes of
\code{baseline * (1 + direct * own + spillover * share)}, with the share treated among a unit's
neighbors. \code{assign_treatment} draws the treatment. None needs a treatment column.
}
\usage{
make_clusters(data, exposure, size, rng = 0)

plan_experiment(formula, data, designs, exposures, direct, spillover, ..., reach = NULL,
                reps = 500, rng = NULL, n_jobs = 1, progress = NULL, outcome = NULL)

assign_treatment(data, design, rng)
}
\arguments{
\item{data}{A data frame or \pkg{sf} object with a row for each unit.}
\item{exposure}{Says who is near whom.}
\item{size}{About how many units a cluster should have.}
\item{rng}{A seed. With the same rows, \code{assign_treatment} gives the same draw in every release,
  and the same as Python. Elsewhere \code{NULL} takes one from R's generator.}
\item{formula}{\code{baseline ~ 1}, or with covariates on the right.}
\item{designs, exposures}{Lists, named or not.}
\item{direct, spillover}{The effects as fractions of the baseline. If they differ in sign there is no
  bound, and nor is there for \code{\link{rings}}. With \code{control}, either can be named by arm, as
  in \code{c(A = -0.2, B = -0.1)}.}
\item{outcome}{\code{"binary"} reads the baseline as each unit's chance of a 1, and \code{"count"} as
  its Poisson mean. \code{"measured_count"} reads it as events that were counted, which treatment
  prevents or adds to. \code{"continuous"} takes it as the outcome itself, and scales it. \code{NULL}
  thins or adds to 0s and 1s, and to whole numbers that look like counts with a mean under 100, and
  scales the rest. It warns of a baseline that looks like risks, fitted means or a short scale of scores.
  Under a design with clusters, a guess must differ between them, or the power is overstated: for a
  risk \code{p} and an intracluster correlation \code{icc}, give \code{k} villages the risks
  \code{qbeta((1:k - 0.5) / k, p * (1 / icc - 1), (1 - p) * (1 / icc - 1))}.}
\item{...}{Options of \code{\link{bound}}, by name. With \code{control}, the designs name the arms,
  and several arms give a \link[=causalbound_set]{set} of plans.}
\item{reach}{The exposure along which spillover really travels. By default the widest.}
\item{reps, n_jobs, progress}{As for \code{\link{simulate_coverage}}.}
\item{design}{From \code{\link{bernoulli}}, \code{complete} with \code{share}, or \code{two_stage}
  with some shares.}
}
\value{
\code{make_clusters} gives integer labels that start at 0, as in Python, so index by them as
\code{x[labels + 1]}. They come with the share of links kept as the attribute
\code{share_inside}. \code{plan_experiment} gives a \link[=causalbound_fit]{fit} with a row for each
design and exposure; \code{power_effect} is how often the bound on the effect of treating everyone is
beyond 0. \code{assign_treatment} gives a data frame with \code{treat}, and for two
stages \code{saturation}. \code{treat} is 0 or 1, or the arm's label as text if the design names arms.
}
\examples{
if (python_available()) {
  schools <- simulated_schools()[c("lon", "lat", "enrolled")]
  schools$zone <- make_clusters(schools, knn(6), size = 5)
  designs <- list(coins = bernoulli(0.5), zones = complete(clusters = zone, share = 0.5))
  plan_experiment(enrolled ~ 1, schools, designs, knn(6, 4), -0.2, -0.3, reps = 30, rng = 1)
  head(assign_treatment(schools, designs$zones, rng = 2024))
}
}
