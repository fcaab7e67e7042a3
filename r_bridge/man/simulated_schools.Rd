\name{simulated_schools}
\alias{simulated_schools}
\title{A Simulated Deworming Trial}
\description{Example data, the same as in Python. No school in it is real.}
\usage{simulated_schools(n = 200, rng = 0)}
\arguments{
\item{n}{The number of schools.}
\item{rng}{The seed.}
}
\value{
A data frame with \code{school}, \code{treat}, \code{lat}, \code{lon}, \code{enrolled},
\code{baseline}, \code{infections}, and the truth that no real study sees,
\code{infections_if_all_treated}.
}
\examples{
if (python_available()) head(simulated_schools())
}
