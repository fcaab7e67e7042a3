\name{scan}
\alias{scan}
\alias{simulate_coverage}
\title{Compare Exposures}
\description{
\code{scan} bounds under several exposures with the Bonferroni correction, so that the best of
them may be reported. A call without a formula goes to \code{\link[base]{scan}} in base R.

\code{simulate_coverage} re-randomizes on the data's own map and design, and reports the coverage
and width of the bound for each scenario and exposure.
}
\usage{
scan(formula, data, exposures, ..., n_jobs = 1, progress = NULL)

simulate_coverage(formula, data, exposures, ..., scenarios = NULL, reps = 1000,
                  rng = NULL, n_jobs = 1, progress = NULL)
}
\arguments{
\item{formula, data}{As for \code{\link{bound}}. Before the draw, \code{simulate_coverage} takes
  \code{baseline ~ 1} with a design.}
\item{exposures}{A list of exposures, named or not, as from \code{\link{knn_grid}}. Repeats count
  once.}
\item{...}{Options of \code{\link{bound}}, by name, such as \code{control} and \code{weights}.
  Several arms give a \link[=causalbound_set]{set} of fits.}
\item{n_jobs}{The number of worker processes; -1 for all cores.}
\item{progress}{Whether to show a bar. \code{NULL} shows one for an interactive simulation.}
\item{scenarios}{Any of \code{"no_effect"}, \code{"clustered"}, \code{"exposure_model"} and
  \code{"adversarial"}; by default all four.}
\item{reps}{The number of draws.}
\item{rng}{A seed. \code{NULL} takes one from R's generator, so that \code{set.seed} works.}
}
\value{
A \link[=causalbound_fit]{fit}; \code{as.data.frame} gives its table. That of \code{scan} also has
\code{results}, \code{best}, \code{lower} and \code{upper}.
}
\examples{
if (python_available()) {
  schools <- simulated_schools()
  exposures <- knn_grid(d = c(3, 6), dmin = 2:3)
  summary(scan(infections ~ treat, schools, exposures))
  plot(simulate_coverage(baseline ~ treat, schools, exposures, reps = 50, rng = 1))
}
}
