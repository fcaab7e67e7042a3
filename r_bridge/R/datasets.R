# Example data.

example_data <- function(name, ...) {
  as.data.frame(ask_python(list(name = name, arguments = list(...))))
}

simulated_schools <- function(n = 200, rng = 0) {
  example_data("simulated_schools", n = n, rng = rng)
}

worms <- function() {
  example_data("worms")
}

eelworms <- function() {
  example_data("eelworms")
}
