# R values as the plain lists and vectors that causalbound/rbridge/decode.py reads.

tagged <- function(type, ...) {
  list(.type = type, ...)
}

as_utf8 <- function(text) {
  text <- as.character(text)
  # In a C locale, enc2utf8() would spell out the bytes of text that is UTF-8 already.
  unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  marked <- text[unmarked]
  Encoding(marked) <- "UTF-8"
  text[unmarked] <- marked
  enc2utf8(text)
}

# A vector without its class. Factors and dates become their labels, never their codes.
plain_vector <- function(x) {
  missing <- is.na(x)
  as_text <- is.character(x) || is.factor(x) || is.complex(x) || is.raw(x) ||
    inherits(x, c("Date", "POSIXt", "integer64"))
  values <- if (as_text) as_utf8(x) else as.vector(unclass(x))
  values[missing] <- NA
  values
}

is_column <- function(x) {
  (is.atomic(x) && !is.null(x) && NCOL(x) == 1) || inherits(x, "POSIXlt")
}

encode_column <- function(x, name = NULL) {
  tagged("column", values = plain_vector(x), name = name)
}

# List and matrix columns cannot be named by any argument, so they stay behind.
encode_frame <- function(data) {
  columns <- Filter(is_column, as.list(data))
  rows <- attr(data, "row.names")
  tagged(
    "frame",
    names = as_utf8(names(columns)),
    columns = unname(lapply(columns, encode_column)),
    rows = if (is.character(rows)) as_utf8(rows) else rows
  )
}

encode_matrix <- function(x, name) {
  if (!is.numeric(x) && !is.logical(x)) {
    fail(name, " must hold numbers.")
  }
  tagged("matrix", values = as.vector(x), dim = dim(x))
}

encode_value <- function(value, name) {
  if (is.null(value)) {
    return(NULL)
  }
  if (is.list(value)) {
    return(lapply(value, encode_value, name))
  }
  if (!is.atomic(value)) {
    fail(name, " must be a number or text. Functions can be passed only from Python.")
  }
  plain_vector(value)
}

# The order that brings a labelled matrix into line with the data.
label_order <- function(labels, data, name) {
  rows <- row.names(data)
  if (is.null(labels) || length(labels) != length(rows)) {
    return(TRUE)
  }
  if (setequal(labels, rows)) {
    return(match(rows, labels))
  }
  holds <- vapply(data, function(x) is_column(x) && setequal(as.character(x), labels), TRUE)
  in_order <- vapply(which(holds), function(k) all(as.character(data[[k]]) == labels), TRUE)
  if (any(holds) && !any(in_order) && !identical(labels, as.character(seq_along(rows)))) {
    fail(
      "The labels of ", name, " are the values of the column '", names(data)[holds][1],
      "', in another order. Make that column the row names of data, or for a network pass id =."
    )
  }
  TRUE
}

in_data_order <- function(x, data, name) {
  x[label_order(rownames(x), data, name), label_order(colnames(x), data, name), drop = FALSE]
}

encode_distances <- function(distances, data) {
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

encode_graph <- function(graph, data, has_id) {
  if (inherits(graph, "igraph")) {
    return(encode_igraph(graph, has_id))
  }
  if (is.matrix(graph) && ncol(graph) == 2 && nrow(data) > 2) {
    graph <- as.data.frame(graph)
  }
  if (is.data.frame(graph)) {
    return(encode_frame(graph))
  }
  if (!is_adjacency(graph)) {
    fail("graph must be an edge list, an adjacency matrix of numbers or an igraph graph.")
  }
  encode_adjacency(graph, data, has_id)
}

is_adjacency <- function(graph) {
  inherits(graph, "Matrix") || (is.matrix(graph) && !is.character(graph))
}

encode_igraph <- function(graph, has_id) {
  ends <- igraph::as_edgelist(graph)
  if (!igraph::is_directed(graph)) {
    ends <- rbind(ends, ends[, 2:1, drop = FALSE])
  }
  if (has_id || igraph::is_named(graph)) {
    return(encode_frame(data.frame(from = ends[, 1], to = ends[, 2])))
  }
  tagged("adjacency", i = ends[, 1], j = ends[, 2], dim = rep(igraph::vcount(graph), 2))
}

encode_adjacency <- function(graph, data, has_id) {
  if (anyNA(graph)) {
    fail("The adjacency matrix has missing values. Use 0 where there is no edge.")
  }
  find <- if (inherits(graph, "Matrix")) Matrix::which else which
  labels <- rownames(graph)
  if (has_id && !is.null(labels) && nrow(graph) == ncol(graph)) {
    ends <- find(graph != 0, arr.ind = TRUE)
    to <- if (is.null(colnames(graph))) labels else colnames(graph)
    return(encode_frame(data.frame(from = labels[ends[, 1]], to = to[ends[, 2]])))
  }
  ends <- unname(find(in_data_order(graph, data, "graph") != 0, arr.ind = TRUE))
  tagged("adjacency", i = ends[, 1], j = ends[, 2], dim = dim(graph))
}
