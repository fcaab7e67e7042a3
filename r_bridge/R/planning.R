# Before the experiment.

plan_experiment <- function(formula, data, designs, exposures, direct, spillover, ..., reach = NULL,
                            reps = 500, rng = NULL, n_jobs = 1, progress = NULL, outcome = NULL) {
  analyze("plan", match.call(), parent.frame(), formula, data, progress, c(
    list(
      designs = designs, exposures = exposures, direct = direct, spillover = spillover,
      reach = reach, reps = reps, rng = rng, n_jobs = n_jobs, outcome = outcome
    ),
    options_of_bound(...)
  ))
}

make_clusters <- function(data, exposure, size, rng = 0) {
  call <- match.call()
  arguments <- unmasked(list(exposure = exposure, size = size, rng = rng), call, parent.frame())
  found <- ask_python(build_request("make_clusters", NULL, read_data(data), arguments))
  message(found$summary, " The labels start at 0, so index by them as x[labels + 1].")
  structure(as.integer(found$labels), share_inside = found$share_inside)
}

assign_treatment <- function(data, design, rng) {
  if (missing(rng) || is.null(rng)) {
    fail("rng must be a seed, such as rng = 2024, so that the draw can be repeated.")
  }
  data <- read_data(data)
  arguments <- unmasked(list(design = design, rng = rng), match.call(), parent.frame())
  drawn <- list2DF(ask_python(build_request("assign", NULL, data, arguments)))
  if (!is.character(drawn$treat)) {
    drawn$treat <- as.integer(drawn$treat)
  }
  structure(drawn, row.names = .row_names_info(data, 0))
}
