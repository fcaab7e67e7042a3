# Graphs and distances, in the order of the data.

# For each value, its place among as many labels; or NULL unless they are the same ones.
permutation <- function(values, labels) {
  at <- if (identical(values, labels)) seq_along(labels) else match_labels(values, labels)
  if (!anyNA(at) && !anyDuplicated(at)) at
}

# The order that brings a labelled matrix into line with the data.
label_order <- function(labels, data, name) {
  rows <- row.names(data)
  if (is.null(labels) || length(labels) != length(rows)) {
    return(TRUE)
  }
  at <- permutation(rows, labels)
  numbered <- identical(permutation(as.character(seq_along(rows)), labels), seq_along(rows))
  if (is.null(at)) {
    check_not_a_column(labels, data, name, numbered)
    return(TRUE)
  }
  if (numbered && is.unsorted(at)) {
    doubt(
      "labels_as_positions",
      "The labels of ", name, " are 1, 2, 3 and so on, which may be mere positions, while the row ",
      "names of data are in another order, as after sorting. They were matched to the row names, ",
      "which is right only if data was sorted afterward. If not, pass unname() of it."
    )
  }
  if (.row_names_info(data) < 0) {
    check_not_a_column(labels, data, name, numbered, at)
  }
  at
}

# Labels that are a column's values must not be taken in some other order.
check_not_a_column <- function(labels, data, name, numbered, order = TRUE) {
  columns <- Filter(function(x) is_column(x) && !anyDuplicated(x), as.list(data))
  could <- !is.na(match_labels(lapply(columns, `[`, 1), labels))
  holders <- Filter(Negate(is.null), lapply(columns[could], permutation, labels))
  agree <- vapply(holders, identical, TRUE, seq_along(labels)[order])
  if (length(holders) > 0 && !any(agree)) {
    (if (numbered || !isTRUE(order)) doubt else fail)(
      code = "ids_as_positions",
      "The labels of ", name, " are the values of the column '", names(holders)[1],
      "', in another order than was used. If they refer to it, pass id = ", names(holders)[1], "."
    )
  }
}

in_data_order <- function(x, data, name) {
  x[label_order(rownames(x), data, name), label_order(colnames(x), data, name), drop = FALSE]
}

encode_distances <- function(distances, data, id) {
  if (is_long(distances, data, id)) {
    return(encode_pairs(distances, data, id))
  }
  if (!is.null(id)) {
    if (!id %in% names(data) || is.null(c(rownames(distances), attr(distances, "Labels")))) {
      fail("With id =, distances needs labels that are the values of that column of data.")
    }
    distances <- as.matrix(distances)
    at <- match_labels(data[[id]], rownames(distances))
    if (anyNA(at) || anyDuplicated(at)) {
      fail("The labels of distances must hold each value of the column '", id, "' once.")
    }
    to <- match_labels(data[[id]], colnames(distances))
    return(encode_matrix(distances[at, if (anyNA(to)) at else to, drop = FALSE], "distances"))
  }
  encode_square(distances, data)
}

is_long <- function(distances, data, id) {
  is.data.frame(distances) && ncol(distances) == 3 && (nrow(data) != 3 || !is.null(id))
}

encode_square <- function(distances, data) {
  if (inherits(distances, "sparseMatrix")) {
    fail("distances must be dense. For a sparse matrix of neighbors use network().")
  }
  # as.matrix() would label an unlabelled dist object 1, 2, 3, ...
  unlabelled <- inherits(distances, "dist") && is.null(attr(distances, "Labels"))
  distances <- as.matrix(distances)
  if (unlabelled) {
    distances <- unname(distances)
  }
  encode_matrix(in_data_order(distances, data, "distances"), "distances")
}

# A table of pairs. Where the ids are times, its own may be the names that R made of them, as a
# graph's always are.
encode_pairs <- function(pairs, data, id) {
  ids <- if (length(id) == 1) column_called(id, data)
  as_ids <- function(x) {
    at <- if (is.character(x) || is.factor(x)) match_labels(x, ids) else NA
    if (anyNA(at)) x else ids[at]
  }
  if (is_time(ids)) {
    pairs <- read_data(pairs)
    pairs[] <- lapply(pairs, as_ids)
  }
  encode_frame(pairs)
}

encode_graph <- function(graph, data, id) {
  if (inherits(graph, "igraph")) {
    return(encode_igraph(graph, data, id))
  }
  if (is.matrix(graph) && ncol(graph) == 2 && nrow(data) > 2) {
    graph <- as.data.frame(graph)
  }
  if (is.data.frame(graph)) {
    return(encode_pairs(graph, data, id))
  }
  if (!is_adjacency(graph)) {
    fail("graph must be an edge list, an adjacency matrix of numbers or an igraph graph.")
  }
  encode_adjacency(graph, data, id)
}

is_adjacency <- function(graph) {
  inherits(graph, "Matrix") || (is.matrix(graph) && !is.character(graph))
}

encode_igraph <- function(graph, data, id) {
  ends <- igraph::as_edgelist(graph)
  weight <- if (igraph::is_weighted(graph)) igraph::edge_attr(graph, "weight") else 1
  weight <- rep_len(if (is.numeric(weight)) replace(weight, is.na(weight), 1) else 1, nrow(ends))
  edges <- data.frame(from = ends[, 1], to = ends[, 2], weight)[weight != 0, ]
  if (!igraph::is_directed(graph)) {
    edges <- rbind(edges, stats::setNames(edges[c(2, 1, 3)], names(edges)))
  }
  n <- igraph::vcount(graph)
  encoded <- if (!is.null(id) || igraph::is_named(graph)) {
    encode_pairs(edges, data, id)
  } else {
    tagged("adjacency", i = edges$from, j = edges$to, x = edges$weight, dim = c(n, n))
  }
  c(encoded, zero_weights = sum(weight == 0))
}

encode_adjacency <- function(graph, data, id) {
  if (anyNA(graph)) {
    fail("The adjacency matrix has missing values. Use 0 where there is no edge.")
  }
  find <- if (inherits(graph, "Matrix")) Matrix::which else which
  labels <- rownames(graph)
  if (!is.null(id) && !is.null(labels) && nrow(graph) == ncol(graph)) {
    ends <- find(graph != 0, arr.ind = TRUE)
    to <- if (is.null(colnames(graph))) labels else colnames(graph)
    weight <- as.numeric(graph[ends])
    edges <- data.frame(from = labels[ends[, 1]], to = to[ends[, 2]], weight)
    return(encode_pairs(edges, data, id))
  }
  if (!is.null(id)) {
    doubt(
      "unlabelled_matrix",
      "id has no effect, as the graph has no names: its rows were taken in the order of data."
    )
  }
  graph <- in_data_order(graph, data, "graph")
  ends <- unname(find(graph != 0, arr.ind = TRUE))
  tagged("adjacency", i = ends[, 1], j = ends[, 2], x = as.numeric(graph[ends]), dim = dim(graph))
}
