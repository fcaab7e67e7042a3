\name{setup_python}
\alias{setup_python}
\alias{python_available}
\title{Set Up the Python That Does the Computing}
\description{
\code{setup_python} installs the Python package into an environment of its own, under
\code{tools::R_user_dir("causalbound")}. Run it once, and again after an upgrade. It builds the
environment anew, with the release of rpy2 that suits this R. It then starts that Python, and is an
error if it does not start.

\code{python_available} says whether the package can start a Python.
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
\section{Installing from a clone}{
\code{Rscript install.R} installs \pkg{generics}, \pkg{processx} and \pkg{rlang} if they are missing,
then this package, and then calls \code{setup_python(".")}. To build from another Python than the one on
the \env{PATH}, add its path to that command. Run it again after an upgrade.

Building rpy2, through which Python reads R's data, takes a C compiler and R's headers
(\code{r-base-dev} on Debian).
}
\section{Which Python is used}{
The package uses the first of:
\enumerate{
\item \code{options(causalbound.python = )};
\item the environment variable \env{CAUSALBOUND_PYTHON};
\item the environment that \code{setup_python} built;
\item \code{python3} or \code{python} on the \env{PATH}.
}
If one of the first two is set but unusable, that is an error, because another Python could give other
numbers. A Python of your own needs causalbound with the extra \code{r}, as in
\code{pip install ".[r,plot]"} in a clone.
}
\section{Versions of R}{
For R 4.1 to 4.5, \code{setup_python} picks rpy2 3.5.17, as the extra \code{r} does. The tests have been
run on Linux, with Debian's R 4.2.2 and conda-forge's R 4.5.3. For R 4.6 and later it picks rpy2 3.6.7
or later, as rpy2's release notes ask, and that is untested.
}
\value{\code{setup_python} gives the new Python's path, invisibly; \code{python_available} a logical.}
\examples{
\dontrun{
setup_python("~/causalbound")
}
python_available()
}
