# Arms and subgroups: their labels and order, and the arguments that name arms.

# The codes of a labelled or logical column, in order, each named by a label of its own; or NULL.
codes_of <- function(x) {
  if (is.logical(x)) {
    return(c("FALSE" = 0, "TRUE" = 1))
  }
  labels <- if (is.character(x)) attr(x, "labels", exact = TRUE) else value_labels(x)
  if (is.factor(x) || is.null(names(labels))) {
    return(NULL)
  }
  codes <- sort(unique(plain_vector(x)), method = "radix")
  plain <- label_text(codes)
  words <- trimws(as_utf8(names(labels)))[match(codes, plain_vector(unname(labels)))]
  words <- ifelse(is.na(words) | !nzchar(words), plain, words)
  shared <- words %in% words[duplicated(words)]
  stats::setNames(codes, ifelse(shared, paste0(words, " (", plain, ")"), words))
}

# As Python spells a label, in which 100000 is not 1e+05.
label_text <- function(x) {
  if (is.numeric(x)) sprintf("%.15g", as.numeric(x)) else trimws(as_utf8(x))
}

has_levels <- function(x) {
  is.factor(x) || !is.null(codes_of(x))
}

# A column of labels, with their order if it has one.
encode_categories <- function(x) {
  column <- encode_column(x)
  codes <- codes_of(x)
  if (!is.null(codes)) {
    column$values <- names(codes)[match(column$values, codes)]
    column$levels <- names(codes)
  } else if (is.factor(x)) {
    column$levels <- unique(as_utf8(levels(x)[!is.na(levels(x))]))
  }
  column
}

# Values named by arm become a named list. One value keeps its name for settle_arms() to judge.
encode_by_arm <- function(value, name) {
  if (!any(nzchar(names(value)))) {
    return(encode_value(value, name))
  }
  if (is.atomic(value) && length(value) == 1) {
    return(stats::setNames(encode_value(value, name), as_utf8(names(value))))
  }
  check_arm_names(value, name)
  stats::setNames(lapply(unname(as.list(value)), encode_value, name), as_utf8(names(value)))
}

check_arm_names <- function(value, name, example = "c(Control = 0.5, A = 0.5)") {
  if (!rlang::is_named(value) || anyDuplicated(names(value))) {
    fail("In ", name, ", give every arm a name of its own, as in ", example, ".")
  }
}

# The p of bernoulli(): a number, a column, or either of these for each arm.
encode_chances <- function(value, expression, data) {
  parts <- if (rlang::is_call(expression, c("c", "list"))) arguments_of(expression)
  # c(Control = p0, A = p1) has strung whole columns together.
  strung <- length(parts) > 1 && length(value) == length(parts) * nrow(data)
  if (is.atomic(value) && strung && rlang::is_named(parts)) {
    value <- split(unname(value), rep(seq_along(parts), each = nrow(data)))
    names(value) <- names(parts)
  }
  if (is.list(value) && any(nzchar(names(value)))) {
    check_arm_names(value, "p")
    written <- if (identical(names(parts), names(value))) parts else list(NULL)
    chances <- Map(encode_chance, as.list(value), written, list(data))
    return(stats::setNames(chances, as_utf8(names(value))))
  }
  if (is_by_arm(value, data)) encode_by_arm(value, "p") else encode_chance(value, expression, data)
}

encode_chance <- function(value, expression, data) {
  if (rlang::is_formula(value, lhs = FALSE)) {
    return(resolve_column(capture(rlang::as_quosure(value)), data, "p"))
  }
  encode_resolved(value, expression, data, "p", FALSE)
}

# A value for each row often has names too: those of the rows from fitted(), and those of the
# blocks from chances[block].
is_by_arm <- function(value, data) {
  labels <- names(value)
  if (!is.atomic(value) || !any(nzchar(labels))) {
    return(FALSE)
  }
  if (length(value) != nrow(data)) {
    return(length(value) <= 50)
  }
  like_arms <- is.numeric(value) && !anyDuplicated(labels) && isTRUE(abs(sum(value) - 1) <= 0.0101)
  if (like_arms && !identical(labels, row.names(data))) {
    doubt(
      "p has a value for each row, and was read in that way, but its names could be arms. For ",
      "arms, pass it as a list(); to confirm a chance for each row, pass it through unname()."
    )
  }
  FALSE
}

# With a control, every name is an arm's. Where the treatment has `codes`, either its label or its
# code names an arm, and Python gets the label.
settle_arms <- function(arguments, codes) {
  if (is.null(arguments[["control"]])) {
    return(arguments)
  }
  named <- function(value, name) {
    if (is.null(names(value)) || ".type" %in% names(value)) {
      return(value)
    }
    stats::setNames(as.list(value), as_arm_labels(names(value), codes, name))
  }
  within <- function(given, names) {
    names <- intersect(names, names(given))
    given[names] <- Map(named, given[names], names)
    given
  }
  design <- function(spec) {
    if (!is.null(spec)) spec$arguments <- within(spec$arguments, c("p", "share"))
    spec
  }
  arguments <- within(arguments, c("direct", "spillover", "received"))
  for (name in intersect(c("control", "arms", "design", "designs"), names(arguments))) {
    given <- arguments[[name]]
    arguments[name] <- list(switch(name,
      design = design(given),
      designs = lapply(given, design),
      as_arm_labels(given, codes, name)
    ))
  }
  arguments
}

as_arm_labels <- function(given, codes, name) {
  if (is.null(codes) || length(given) == 0) {
    return(given)
  }
  text <- vapply(given, label_text, "", USE.NAMES = FALSE)
  by_label <- match(text, names(codes))
  by_code <- match(text, label_text(codes))
  # Names that are all labels, or all codes, settle one that could be either.
  if (anyNA(by_label) != anyNA(by_code)) {
    return(names(codes)[if (anyNA(by_label)) by_code else by_label])
  }
  both <- which(by_label != by_code)
  if (length(both) > 0) {
    fail(
      "In ", name, ", ", text[both[1]], " is the label of one arm and the code of another. In the ",
      "formula, put the treatment inside haven::as_factor() for labels, or as.numeric() for codes."
    )
  }
  at <- ifelse(is.na(by_label), by_code, by_label)
  if (anyNA(at)) {
    known <- paste0("'", names(codes), "' (code ", label_text(codes), ")")
    fail(
      name, " names '", text[is.na(at)][1], "', which is not one of ",
      toString(utils::head(known, 12)), if (length(known) > 12) " and others", "."
    )
  }
  names(codes)[at]
}
