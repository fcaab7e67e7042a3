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
  if (is.null(column[["labels"]])) {
    taken <- coded_arms(found, model$arm_codes)
  } else {
    taken <- trimws(column$labels)[match(found, column$codes)]
    in_full <- with_code(taken, label_text(found))
    taken <- ifelse(in_full %in% model$arm_labels, in_full, taken)
    arms <- match_labels(taken, model$arm_labels)
    if (all(is.na(arms) | arms %in% match_labels(control, model$arm_labels))) {
      return(NULL)
    }
  }
  if (!is.null(taken)) ifelse(is.na(taken), label_text(found), taken)[match(values, found)]
}

coded_arms <- function(found, codes) {
  shares <- is.numeric(found) && all(found >= 0 & found <= 1)
  if (is.null(codes) || !holds_codes(found) || shares) {
    return(NULL)
  }
  known <- !is.na(match_labels(found, names(codes))) | !is.na(match_labels(found, codes))
  taken <- rep(NA_character_, length(found))
  replace(taken, known, as.character(as_arm_labels(found[known], codes, "received")))
}
