# Stata's usual numbers have single precision. R widens them, so that a stored 3.3 is 3.2999999523
# and fails gpa >= 3.3. An expression therefore sees them as they were typed, as it does in Python.

# The value of an expression, or with `tidy` of a quosure. A column by itself stays as it is stored.
eval_typed <- function(expression, data, environment, tidy = FALSE) {
  plain <- if (tidy) rlang::quo_squash(expression) else expression
  if (is.call(plain) && !is_extraction(plain)) {
    # These are all the names by which it may reach a column, here or in another table.
    held <- Filter(rlang::is_string, lapply(all.vars(plain), value_of, environment))
    names <- c(all.vars(plain), strings(plain), unlist(held))
    data <- as_typed(data, names)
    environment <- typed_variables(plain, environment, names)
    expression <- typed_code(expression, names)
  }
  if (tidy) rlang::eval_tidy(expression, data) else eval(expression, data, environment)
}

# A threshold may have come from such a column too.
typed_variables <- function(expression, environment, names) {
  values <- lapply(rlang::set_names(all.vars(expression)), value_of, environment)
  typed <- lapply(values, as_typed, names)
  changed <- !vapply(names(values), function(name) identical(typed[[name]], values[[name]]), TRUE)
  if (any(changed)) list2env(typed[changed], parent = environment) else environment
}

typed_code <- function(code, names) {
  if (rlang::is_quosure(code)) {
    inner <- rlang::quo_get_expr(code)
    environment <- typed_variables(inner, rlang::quo_get_env(code), names)
    return(rlang::new_quosure(typed_code(inner, names), environment))
  }
  if (!is.call(code) || rlang::is_call(code, c("~", "function"))) {
    return(as_typed(code, names))
  }
  as.call(lapply(code, typed_code, names))
}

# Numbers with their short decimals restored, and so too the elements of a list that have `names`.
as_typed <- function(x, names = NULL) {
  if (is.list(x)) {
    for (name in intersect(names, names(x))) {
      if (is.double(.subset2(x, name))) x[[name]] <- as_typed(.subset2(x, name))
    }
  }
  if (!is.double(x) || is_time(x) || inherits(x, "integer64")) x else with_short_decimals(x)
}

with_short_decimals <- function(x) {
  values <- as.vector(unclass(x))
  long <- which(signif(values, 11) != values & abs(values) < 2^24)
  at <- long[as_single(values[long]) == values[long]]
  # A few doubles are singles by chance, and a few gaps among singles may have been filled in.
  if (length(at) == 0 || length(at) < length(long) / 4) {
    return(x)
  }
  stored <- typed <- unique(values[at])
  for (form in c("%.7g", "%.6g")) {
    short <- as.numeric(sprintf(form, stored))
    typed <- ifelse(as_single(short) == stored, short, typed)
  }
  values[at] <- typed[match(values[at], stored)]
  attributes(values) <- attributes(x)
  attr(values, "labels") <- as_typed(attr(x, "labels", exact = TRUE))
  values
}

as_single <- function(x) {
  readBin(writeBin(x, raw(), size = 4), "double", length(x), size = 4)
}
