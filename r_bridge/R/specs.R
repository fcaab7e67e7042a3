# Exposures and designs. They only record their arguments; Python checks them.

spec <- function(name, kind, ...) {
  arguments <- list(...)
  structure(
    list(name = name, arguments = arguments[!vapply(arguments, is.null, TRUE)]),
    class = c(paste0("causalbound_", kind), "causalbound_spec")
  )
}

knn <- function(d, dmin = NULL, share = NULL, coords = NULL, distances = NULL, ties = "break") {
  spec(
    "knn", "exposure",
    d = d, dmin = dmin, share = share, coords = capture(substitute(coords), parent.frame()),
    distances = distances, ties = ties
  )
}

knn_grid <- function(d, dmin = NULL, coords = NULL, distances = NULL, ties = "break") {
  coords <- capture(substitute(coords), parent.frame())
  grid <- expand.grid(dmin = unique(if (is.null(dmin)) seq_len(max(d)) else dmin), d = unique(d))
  lapply(which(grid$dmin <= grid$d), function(row) {
    exposure <- knn(grid$d[row], grid$dmin[row], distances = distances, ties = ties)
    exposure$arguments$coords <- coords
    exposure
  })
}

radius <- function(r, dmin = NULL, share = NULL, coords = NULL, distances = NULL) {
  spec(
    "radius", "exposure",
    r = r, dmin = dmin, share = share, coords = capture(substitute(coords), parent.frame()),
    distances = distances
  )
}

network <- function(graph, dmin = NULL, share = NULL, id = NULL, directed = FALSE, hops = 1) {
  spec(
    "network", "exposure",
    graph = graph, dmin = dmin, share = share, id = capture(substitute(id), parent.frame()),
    directed = directed, hops = hops
  )
}

groups <- function(column, dmin = NULL, share = NULL) {
  if (missing(column)) {
    fail("groups() needs the column that labels the groups.")
  }
  column <- capture(substitute(column), parent.frame())
  spec("groups", "exposure", column = column, dmin = dmin, share = share)
}

bernoulli <- function(p, clusters = NULL) {
  if (missing(p)) {
    fail("bernoulli() needs p, the chance of treatment: a number or a column.")
  }
  spec(
    "bernoulli", "design",
    p = capture(substitute(p), parent.frame()),
    clusters = capture(substitute(clusters), parent.frame())
  )
}

complete <- function(blocks = NULL, clusters = NULL) {
  spec(
    "complete", "design",
    blocks = capture(substitute(blocks), parent.frame()),
    clusters = capture(substitute(clusters), parent.frame())
  )
}

from_draws <- function(assignments) {
  spec("from_draws", "design", assignments = as.matrix(assignments))
}

print.causalbound_spec <- function(x, ...) {
  shown <- vapply(x$arguments, function(value) {
    if (inherits(value, "causalbound_column")) {
      return(deparse1(value$expression))
    }
    if (is.atomic(value) && length(value) == 1) deparse1(value) else "..."
  }, "")
  shown <- shown[shown != "NULL"]
  cat(x$name, "(", paste(names(shown), shown, sep = " = ", collapse = ", "), ")\n", sep = "")
  invisible(x)
}

encode_spec <- function(x, kind, data) {
  if (is.null(x)) {
    return(NULL)
  }
  if (!inherits(x, paste0("causalbound_", kind))) {
    makers <- c(
      exposure = "knn(), radius(), network() or groups()",
      design = "bernoulli(), complete() or from_draws()"
    )
    fail(
      kind, " must be NULL or come from ", makers[[kind]], ". If another package masks these, ",
      "as igraph and tidyr do, write causalbound:: before the name."
    )
  }
  tagged("call", name = x$name, arguments = encode_arguments(x$arguments, data))
}

encode_exposures <- function(exposures, data) {
  if (is.null(exposures) || inherits(exposures, "causalbound_spec")) {
    exposures <- list(exposures)
  }
  encoded <- lapply(exposures, encode_spec, "exposure", data)
  labels <- names(encoded)
  if (!is.null(labels)) {
    if (!all(nzchar(labels)) || anyDuplicated(labels)) {
      fail("Give every exposure a name of its own, or name none.")
    }
    names(encoded) <- as_utf8(labels)
  }
  encoded
}

encode_arguments <- function(arguments, data) {
  Map(function(value, name) {
    if (inherits(value, "causalbound_column")) {
      return(resolve_column(value, data, name))
    }
    switch(name,
      exposure = ,
      design = encode_spec(value, name, data),
      exposures = encode_exposures(value, data),
      graph = encode_graph(value, data, !is.null(resolve_column(arguments$id, data, "id"))),
      distances = encode_distances(value, data),
      assignments = encode_matrix(value, name),
      scenarios = encode_value(if (is.character(value)) as.list(value) else value, name),
      encode_value(value, name)
    )
  }, arguments, names(arguments))
}
