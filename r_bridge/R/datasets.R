# Example data.

example_data <- function(name, arguments = list()) {
  as.data.frame(ask_python(list(name = name, arguments = arguments)))
}

simulated_schools <- function(n = 200, rng = 0) {
  example_data("simulated_schools", list(n = n, rng = rng))
}

worms <- function() {
  example_data("worms")
}

eelworms <- function() {
  example_data("eelworms")
}
