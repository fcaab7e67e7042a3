# Exposures and designs. They only record their arguments; Python checks them.

spec <- function(name, kind, ...) {
  arguments <- list(...)
  structure(
    list(name = name, arguments = arguments[!vapply(arguments, is.null, TRUE)]),
    class = c(paste0("causalbound_", kind), "causalbound_spec")
  )
}

makers <- list(
  exposure = c("knn", "radius", "network", "groups", "rings", "carryover"),
  design = c("bernoulli", "complete", "two_stage", "from_draws")
)

knn <- function(d, dmin = NULL, share = NULL, coords = NULL, distances = NULL, ties = "break",
                degrees = NULL, id = NULL) {
  spec(
    "knn", "exposure",
    d = d, dmin = dmin, share = share, coords = capture(enquo0(coords)), distances = distances,
    ties = ties, degrees = degrees, id = capture(enquo0(id))
  )
}

knn_grid <- function(d, dmin = NULL, coords = NULL, distances = NULL, ties = "break",
                     degrees = NULL, id = NULL) {
  columns <- list(coords = capture(enquo0(coords)), id = capture(enquo0(id)))
  grid <- expand.grid(dmin = unique(if (is.null(dmin)) seq_len(max(d)) else dmin), d = unique(d))
  lapply(which(grid$dmin <= grid$d), function(k) {
    one <- knn(grid$d[k], grid$dmin[k], distances = distances, ties = ties, degrees = degrees)
    one$arguments[names(columns)] <- columns
    one
  })
}

radius <- function(r, dmin = NULL, share = NULL, coords = NULL, distances = NULL, degrees = NULL,
                   id = NULL) {
  spec(
    "radius", "exposure",
    r = r, dmin = dmin, share = share, coords = capture(enquo0(coords)), distances = distances,
    degrees = degrees, id = capture(enquo0(id))
  )
}

rings <- function(breaks, coords = NULL, distances = NULL, graph = NULL, id = NULL, degrees = NULL,
                  directed = FALSE) {
  spec(
    "rings", "exposure",
    breaks = breaks, coords = capture(enquo0(coords)), distances = distances, graph = graph,
    id = capture(enquo0(id)), degrees = degrees, directed = directed
  )
}

network <- function(graph, dmin = NULL, share = NULL, id = NULL, directed = FALSE, hops = 1) {
  spec(
    "network", "exposure",
    graph = graph, dmin = dmin, share = share, id = capture(enquo0(id)), directed = directed,
    hops = hops
  )
}

groups <- function(column, dmin = NULL, share = NULL) {
  if (missing(column)) {
    fail("groups() needs the column that labels the groups.")
  }
  spec("groups", "exposure", column = capture(enquo0(column)), dmin = dmin, share = share)
}

carryover <- function(periods, time, unit = NULL, dmin = NULL, share = NULL, gaps = NULL) {
  if (missing(periods) || missing(time)) {
    fail("carryover() needs the number of periods and the time column, as in carryover(2, hour).")
  }
  spec(
    "carryover", "exposure",
    periods = periods, time = capture(enquo0(time)), unit = capture(enquo0(unit)), dmin = dmin,
    share = share, gaps = gaps
  )
}

bernoulli <- function(p, clusters = NULL) {
  if (missing(p)) {
    fail("bernoulli() needs p, the chance of treatment: a number or a column.")
  }
  spec("bernoulli", "design", p = capture(enquo0(p)), clusters = capture(enquo0(clusters)))
}

complete <- function(blocks = NULL, clusters = NULL, share = NULL) {
  spec(
    "complete", "design",
    blocks = capture(enquo0(blocks)), clusters = capture(enquo0(clusters)), share = share
  )
}

two_stage <- function(clusters, saturation, blocks = NULL, within = NULL) {
  if (missing(clusters) || missing(saturation)) {
    fail("two_stage() needs the clusters' column, and the saturations: a column or some shares.")
  }
  spec(
    "two_stage", "design",
    clusters = capture(enquo0(clusters)), saturation = capture(enquo0(saturation)),
    blocks = capture(enquo0(blocks)), within = within
  )
}

from_draws <- function(assignments, probabilities = NULL) {
  check_extractions(substitute(probabilities), parent.frame())
  spec("from_draws", "design", assignments = as.matrix(assignments), probabilities = probabilities)
}

print.causalbound_spec <- function(x, ...) {
  shown <- vapply(x$arguments, function(value) {
    if (inherits(value, "causalbound_column")) {
      return(deparse1(value$expression))
    }
    short <- length(value) == 1 || (length(value) <= 8 && rlang::is_named(value))
    if (is.atomic(value) && short) deparse1(value) else "..."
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
    fail(
      kind, " must be NULL or come from ", paste0(makers[[kind]], "()", collapse = ", "), ". If ",
      "another package masks these, as dplyr, igraph and tidyr do, write causalbound:: first."
    )
  }
  on_map <- x$name %in% c("knn", "radius", "rings")
  given <- if (on_map) locate_spec(x$arguments, data) else x$arguments
  if (kind == "exposure") {
    # This share is of the neighbors, whatever its name.
    given$share <- unname(given[["share"]])
  }
  arguments <- encode_arguments(given, data)
  # R has put a matrix in the order of the data already.
  if (any(c(arguments$distances$.type, arguments$graph$.type) %in% c("matrix", "adjacency"))) {
    arguments$id <- NULL
  }
  tagged("call", name = x$name, arguments = arguments)
}

encode_specs <- function(specs, kind, data) {
  if (is.null(specs) || inherits(specs, "causalbound_spec")) {
    specs <- list(specs)
  }
  encoded <- lapply(specs, encode_spec, kind, data)
  labels <- names(encoded)
  if (!is.null(labels)) {
    if (!all(nzchar(labels)) || anyDuplicated(labels)) {
      fail("Give every ", kind, " a name of its own, or name none.")
    }
    names(encoded) <- as_utf8(labels)
  }
  encoded
}

encode_draws <- function(assignments, data) {
  labels <- rownames(assignments)
  if (setequal(labels, row.names(data)) && !identical(labels, row.names(data))) {
    doubt(
      "draws_order",
      "The draws were taken in the order of data, but their row names are those of data in ",
      "another order. Pass draws[row.names(data), ] to match them, or unname() to confirm."
    )
  }
  encoded <- encode_matrix(assignments, "assignments")
  wrong <- which(rowSums(is.na(assignments) | (assignments != 0 & assignments != 1)) > 0)
  if (length(wrong) > 0) {
    fail("assignments is not 0 or 1 in row ", wrong[1], ". Code treated as 1 and control as 0.")
  }
  encoded
}

encode_arguments <- function(arguments, data) {
  id <- if (!is.null(arguments[["id"]])) resolve_names(arguments[["id"]], data, "id")
  Map(function(value, name) {
    if (inherits(value, "causalbound_column")) {
      return(resolve_column(value, data, name))
    }
    switch(name,
      exposure = ,
      beyond = ,
      reach = encode_spec(value, "exposure", data),
      design = encode_spec(value, "design", data),
      exposures = encode_specs(value, "exposure", data),
      designs = encode_specs(value, "design", data),
      graph = encode_graph(value, data, id),
      distances = encode_distances(value, data, id),
      assignments = encode_draws(value, data),
      control = ,
      arms = if (is_time(value)) value else encode_value(value, name),
      share = ,
      direct = ,
      spillover = encode_by_arm(value, name),
      scenarios = encode_value(if (is.character(value)) as.list(value) else value, name),
      encode_value(value, name)
    )
  }, arguments, names(arguments))
}
