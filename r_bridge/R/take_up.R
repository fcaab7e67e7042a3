# received: who took the treatment, which arm each unit took, or a column for each arm.

# Whether it is written as list(A = took_a, B = took_b), or the same with c().
lists_by_arm <- function(expression) {
  rlang::is_call(expression, c("c", "list")) && any(nzchar(names(expression)))
}

# Each part is read by itself, since c() would merge the columns' levels and value labels.
resolve_by_arm <- function(column, data) {
  whole <- column$quosure
  if (is.null(whole)) {
    whole <- rlang::new_quosure(column$expression, column$environment)
  }
  while (rlang::is_quosure(rlang::quo_get_expr(whole))) {
    whole <- rlang::quo_get_expr(whole)
  }
  each_arm(arguments_of(rlang::quo_get_expr(whole)), function(part) {
    if (!rlang::is_quosure(part)) {
      part <- rlang::new_quosure(part, rlang::quo_get_env(whole))
    }
    resolve_column(capture(part), data, "received")
  })
}

each_arm <- function(parts, encode) {
  check_arm_names(parts, "received", "list(A = took_a, B = took_b)")
  stats::setNames(lapply(as.list(parts), encode), as_utf8(names(parts)))
}

encode_received <- function(value, expression, data) {
  if (rlang::is_formula(value, lhs = FALSE)) {
    return(resolve_column(capture(rlang::as_quosure(value)), data, "received"))
  }
  names_columns <- is.character(value) && length(value) < nrow(data) && any(nzchar(names(value)))
  if (names_columns || (is.list(value) && !is_column(value))) {
    return(each_arm(value, function(part) encode_received(part, NULL, data)))
  }
  encode_resolved(value, expression, data, "received", FALSE)
}

# Python knows the arms by their labels, so a column that holds their codes is given those.
settle_received <- function(received, control, model, data) {
  if (is.list(received) && is.null(received[[".type"]])) {
    # As in columns["took"], the name of a single value means nothing unless there are arms.
    return(if (is.null(control) && length(received) == 1) received[[1]] else received)
  }
  if (is.null(control)) received else with_arm_labels(received, control, model, data)
}

with_arm_labels <- function(received, control, model, data) {
  column <- received
  if (rlang::is_string(received) && holds_codes(column_called(received, data))) {
    column <- encode_column(column_called(received, data), received)
  }
  taken <- if (is.list(column)) arms_taken(column, control, model)
  if (is.null(taken)) received else tagged("column", values = taken, name = column[["name"]])
}

holds_codes <- function(x) {
  is.numeric(x) || is_time(x)
}

# The label of the arm that each unit took, or NULL if the column does not hold codes of arms.
arms_taken <- function(column, control, model) {
  values <- column_values(column)
  found <- present(values)
  taken <- if (is.null(column[["labels"]])) {
    coded_arms(found, model$arm_codes)
  } else {
    labelled_arms(found, trimws(column$labels)[match(found, column$codes)], control, model)
  }
  if (!is.null(taken)) ifelse(is.na(taken), label_text(found), taken)[match(values, found)]
}

is_share <- function(x) {
  is.numeric(x) && all(x >= 0 & x <= 1)
}

coded_arms <- function(found, codes) {
  if (is.null(codes) || !holds_codes(found)) {
    return(NULL)
  }
  known <- !is.na(match_labels(found, names(codes))) | !is.na(match_labels(found, codes))
  if (is_share(found) && (all(found %in% 0:1) || !all(known | found == 0))) {
    return(NULL)
  }
  taken <- rep(NA_character_, length(found))
  replace(taken, known, as.character(as_arm_labels(found[known], codes, "received")))
}

# Codes with value labels, `words`. They are read as the arms' own codes if no label says otherwise.
labelled_arms <- function(found, words, control, model) {
  arms <- model$arm_labels
  in_full <- with_code(words, label_text(found))
  words <- ifelse(in_full %in% arms, in_full, words)
  control <- match_labels(control, arms)[1]
  named <- match_labels(words, arms)
  by_labels <- any(named != control, na.rm = TRUE)
  if (!by_labels && (all(found %in% 0:1) || are_answers(words))) {
    return(NULL)
  }
  meant <- ifelse(is.na(named), vapply(words, arm_in_words, 0L, arms, control), named)
  coded <- match_labels(found, if (is.null(model$arm_codes)) arms else model$arm_codes[arms])
  coded[is.na(coded) & (found == 0 | meant %in% control)] <- control
  if (!anyNA(coded) && all(meant == coded, na.rm = TRUE)) {
    unsure <- !is.na(words) & is.na(meant) & coded != control & has_letters(arms[coded])
    check_read_by_codes(words[unsure], arms[coded][unsure])
    return(label_text(arms)[coded])
  }
  if (by_labels) words else check_shares(found, words, arms)
}

are_answers <- function(words) {
  ask_python(list(name = "are_answers", arguments = list(words = encode_column(words))))
}

has_letters <- function(x) {
  is.character(x) & grepl("[[:alpha:]]", x)
}

# The place of the arm that a label such as "Took cash" or "Nothing" speaks of, or NA.
arm_in_words <- function(label, arms, control) {
  split <- function(text) strsplit(tolower(text), "[^[:alnum:]]+")
  words <- split(label)[[1]]
  names <- split(printed(arms))
  found <- which(vapply(names, function(name) all(name %in% words), TRUE) & has_letters(arms))
  # "Cash and food" is not the arm Cash, if there is an arm with both words.
  found <- found[lengths(names)[found] == max(0, lengths(names)[found])]
  if (any(words %in% c("no", "not", "none", "nothing", "neither", "untreated"))) {
    return(if (all(found == control)) control else NA_integer_)
  }
  if (length(found) == 1) found else NA_integer_
}

check_read_by_codes <- function(words, arms) {
  if (length(words) > 0) {
    doubt(
      "take_up_codes",
      "received has other value labels than the arms, so it was read by its codes: ",
      toString(paste0("'", words, "' as the arm '", arms, "'")), ". If that is right, pass it ",
      "through haven::zap_labels(). If not, give it the arms' labels."
    )
  }
}

check_shares <- function(found, words, arms) {
  if (!is_share(found)) {
    shown <- ifelse(is.na(words), label_text(found), with_code(words, label_text(found)))
    fail(
      "received holds ", toString(utils::head(shown[order(found)], 12)), ". Those do not match ",
      "the arms (", toString(utils::head(label_text(arms), 12)), ") by label, and by code they ",
      "match none or contradict their labels. Give it the arms' labels, or pass a column for each ",
      "arm, as in list(A = took == 1, B = took == 2)."
    )
  }
}
