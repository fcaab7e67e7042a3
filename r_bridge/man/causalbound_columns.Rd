\name{causalbound_columns}
\alias{causalbound_columns}
\title{Naming Columns, and How They Are Read}
\description{
These rules hold for every argument that takes a column, such as \code{clusters}, \code{weights},
\code{by} and \code{subset}.
}
\section{Naming columns}{
\describe{
\item{A column}{Write \code{village}, \code{"village"}, \code{~village} or \code{.data$village}. A
  column takes precedence over a variable of the same name.}
\item{Its values}{Write \code{schools$village}, or an expression such as \code{enrolled > 200}.
  \code{coords} and \code{id} take only names. \code{subset} also takes row numbers.}
\item{Each combination of labels}{Write \code{c(district, sex)} or \code{interaction(district, sex)}.}
\item{An argument of your own function}{Write \code{\{\{ by \}\}}, or \code{!!by} if \code{by} holds a
  name.}
\item{A variable that has a column's name}{Write \code{!!limit} or \code{.env$limit}.}
}

Two slips are errors, because R would otherwise change the design in silence. A misspelt
\code{schools$vilage} is \code{NULL}, which would mean no clusters. \code{blocks = district + sex} adds
the labels as numbers, and is an error if that merges blocks. Put it inside \code{I()} if you mean the
sum.
}
\section{Labels}{
Arms, subgroups, blocks, clusters and ids are matched by value, under the same rules as in Python. So
\code{100000} names the level \code{"1e+05"}, and \code{0.1} names the 0.1 of a Stata float. An
\code{integer64} keeps all its digits.

A \code{POSIXct} is its moment, in whatever zone it is shown, so the hour that the clock shows twice in
autumn is two labels. \code{factor}, \code{interaction} and \code{paste} merge those two hours, and get
a warning where they do. Write \code{c(city, hour)}, or \code{factor(as.numeric(hour))}.
}
\section{Factors}{
Arms and subgroups come in the order of a factor's levels, or of a labelled column's codes. Text is
sorted. Subgroups are compared with the first.

The level that \code{addNA} makes is a level like any other in a covariate, a block or a cluster. In an
outcome or a treatment it counts as missing.

A level such as \dQuote{Don't know} or \dQuote{Refused} gets a warning where an expression counts it as
an answer.
}
\section{Labelled columns from Stata and SPSS}{
A labelled column's codes are used as its values. The exception is a treatment labelled just treated and
control, or yes and no, which is read by its labels. So are \code{subset}, \code{focal} and
\code{received}, in whichever way the column is named. Without \code{control}, any other label that
contradicts its code is an error.

A code labelled \dQuote{Don't know}, \dQuote{Refused} or the like gets a warning where it is used as a
number.

Stata's usual numbers have single precision, so its 3.3 arrives as 3.2999999523. An expression in the
formula or in an argument, such as \code{gpa >= 3.3} or \code{cut(gpa, ...)}, sees 3.3, as it does in
Python. A column that you compute before the call does not: round it first.

With several arms, \code{control}, \code{arms} and a design take either the label or the code, and
results show the label. A value that is one arm's label and another's code is an error.

A labelled \code{received} may have the arms' labels, or the arms' codes under other labels, such as
\dQuote{Took cash}. A label that names another arm than its code does is an error, and one that names
no arm gets a warning.
}
\section{Values for each arm}{
\code{share}, \code{p}, \code{direct} and \code{spillover} take a vector or list that is named by arm.
\code{bernoulli(list(Control = p0, A = p1))} names a column for each arm. Without \code{control}, the
name of a single value is ignored.

A vector of chances that is as long as the data, such as one from \code{fitted}, is read by row. It gets
a warning if its names could be arms.
}
\seealso{\code{\link{knn}} for coordinates, graphs and distances, and \code{\link{carryover}} for times.}
