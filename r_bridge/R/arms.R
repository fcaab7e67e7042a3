# Arms and subgroups: their labels and order, and the arguments that name arms.

# The values of a labelled, logical or dated column, in order, each named by a label of its own; or
# NULL.
codes_of <- function(x) {
  if (is.logical(x)) {
    return(c("FALSE" = 0, "TRUE" = 1))
  }
  if (is.factor(x) || !has_levels(x)) {
    return(NULL)
  }
  codes <- sort(present(code_values(x)), method = "radix")
  if (is_time(x)) {
    return(stats::setNames(codes, printed(codes)))
  }
  labels <- labels_of_codes(x)
  plain <- label_text(codes)
  words <- trimws(as_utf8(names(labels)))[match(codes, plain_vector(unname(labels)))]
  words <- ifelse(is.na(words) | !nzchar(words), plain, words)
  first <- ask_python(list(name = "label_codes", arguments = list(values = encode_column(words))))
  shared <- first %in% first[duplicated(first)]
  stats::setNames(codes, ifelse(shared, with_code(words, plain), words))
}

# The name of a code whose value label another code has too.
with_code <- function(words, codes) {
  paste0(words, " (", codes, ")")
}

labels_of_codes <- function(x) {
  if (is.character(x)) attr(x, "labels", exact = TRUE) else value_labels(x)
}

code_values <- function(x) {
  column_values(encode_column(x))
}

present <- function(x) {
  unique(x[!is.na(x)])
}

has_levels <- function(x) {
  is.factor(x) || is.logical(x) || is_time(x) || !is.null(names(labels_of_codes(x)))
}

# A column of labels, with their order if it has one.
encode_categories <- function(x, codes = codes_of(x)) {
  if (!is.null(codes)) {
    at <- match(unclass(code_values(x)), unclass(codes))
    return(c(encode_column(names(codes)[at]), list(levels = names(codes))))
  }
  column <- encode_column(x)
  column$levels <- if (is.factor(x)) levels_of(x)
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
      "chances_by_row",
      "p has a value for each row, and was read in that way, but its names could be arms. For ",
      "arms, pass it as a list(); to confirm a chance for each row, pass it through unname()."
    )
  }
  FALSE
}

# With a control, every name is an arm's. Where the treatment has `codes`, either its label or its
# code names an arm, and Python gets the label.
settle_arms <- function(arguments, model) {
  codes <- model$arm_codes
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
      encode_value(as_own_labels(given, model, name), name)
    ))
  }
  arguments
}

# control or arms. Among arms that are text, as a factor's are, Python gets the text.
as_own_labels <- function(given, model, name) {
  labels <- model$arm_labels
  if (!is.null(model$arm_codes) || !is.character(labels) || is.character(given)) {
    return(as_arm_labels(given, model$arm_codes, name))
  }
  at <- match_labels(given, labels)
  if (anyNA(at) || length(at) == 0) given else labels[at]
}

as_arm_labels <- function(given, codes, name) {
  if (is.null(codes) || length(given) == 0) {
    return(given)
  }
  text <- if (is_listed(given)) unlist(lapply(given, printed)) else printed(given)
  by_code <- match_labels(given, codes)
  # A moment is known by its value, since its clock may be another zone's.
  by_label <- if (is_time(given) && is_time(codes)) by_code else match_labels(given, names(codes))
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
    fail(name, " names '", text[is.na(at)][1], "', which is not one of ", known_arms(codes), ".")
  }
  names(codes)[at]
}

known_arms <- function(codes) {
  coded <- if (!is_time(codes)) paste0(" (code ", label_text(codes), ")")
  known <- paste0("'", names(codes), "'", coded)
  paste0(toString(utils::head(known, 12)), if (length(known) > 12) " and others")
}
