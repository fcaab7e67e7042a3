\name{setup_python}
\alias{setup_python}
\alias{python_available}
\title{Set Up the Python That Does the Computing}
\description{
\code{setup_python} installs the Python package into an environment of its own, under
\code{tools::R_user_dir("causalbound")}. Run it once, and again after an upgrade. It builds the
environment anew, with the release of rpy2 that suits this R. It then starts that Python, and is an
error if it does not start. \code{Rscript install.R} in a clone installs this package and calls it.

The Python used is the one in \code{options(causalbound.python = )}, else in the environment
variable \env{CAUSALBOUND_PYTHON}, else that environment, else one on the \env{PATH}.
\code{python_available} says whether it works.
}
\usage{
setup_python(source, python = NULL)

python_available()
}
\arguments{
\item{source}{The path of a causalbound checkout or wheel, or its git URL.}
\item{python}{The Python, 3.11 or later, to build the environment from. By default the one on the
  \env{PATH}.}
}
\value{\code{setup_python} gives the new Python's path, invisibly; \code{python_available} a logical.}
\examples{
\dontrun{
setup_python("~/causalbound")
}
python_available()
}
