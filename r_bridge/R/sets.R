# The results for several arms, outcomes or subgroups: a named list of fits. What is about all of
# them is in the attribute "about".

as_set <- function(value, request, rows, path) {
  fits <- lapply(seq_along(value$members), function(k) {
    as_fit(value$members[[k]], request, rows, c(path, k))
  })
  value$members <- NULL
  tables <- c("keys", "table", "lines")
  value[tables] <- lapply(value[tables], as_table)
  new_set(fits, value, request, path)
}

new_set <- function(fits, about, request, path) {
  names(fits) <- pasted(about$keys[varying(about$keys)])
  structure(fits, about = about, request = request, path = path, class = "causalbound_set")
}

# Each fit gets the formula of its own outcome.
with_call <- function(set, call, formula, outcomes) {
  about <- attr(set, "about")
  about[c("call", "formula")] <- list(call, formula)
  fits <- Map(function(fit, outcome) {
    fit$formula <- formula
    fit$formula[[2]] <- outcomes[[if (length(outcomes) == 1) 1 else outcome]]
    fit
  }, as.list(set), about$keys$outcome)
  new_set(fits, about, attr(set, "request"), attr(set, "path"))
}

varying <- function(keys) {
  names(Filter(function(labels) length(unique(labels)) > 1, keys))
}

pasted <- function(columns, sep = ", ") {
  do.call(paste, c(unname(as.list(columns)), sep = sep))
}

# For each row of a table, the place of its fit among the keys.
owners <- function(table, keys) {
  match(pasted(table[names(keys)], "\r"), pasted(keys, "\r"))
}

# As in "y1, A: direct".
row_names <- function(set, table) {
  paste0(names(set)[owners(table, attr(set, "about")$keys)], ": ", table$term, recycle0 = TRUE)
}

as.list.causalbound_set <- function(x, ...) {
  stats::setNames(.subset(x, seq_along(x)), names(x))
}

`[.causalbound_set` <- function(x, i, ...) {
  if (...length() > 0) {
    return(x[[i, ...]])
  }
  fits <- as.list(x)[if (missing(i)) TRUE else if (is.factor(i)) as.character(i) else i]
  if (anyNA(names(fits))) {
    fail("Some of those are not among the results. ", known_names(x))
  }
  fits
}

`$.causalbound_set` <- function(x, name) {
  if (name %in% names(x)) {
    return(.subset2(x, name))
  }
  in_words <- name %in% c("text", "finding", "html")
  about <- if (in_words) described(x, page = name == "html") else attr(x, "about")
  about[[name]]
}

`[[.causalbound_set` <- function(x, i, ..., exact = TRUE) {
  if (...length() == 0 && is.numeric(i) && length(i) == 1) {
    return(fit_at(x, i))
  }
  labels <- unlist(lapply(list(i, ...), label_text))
  if (length(labels) == 1 && labels %in% names(x)) {
    return(.subset2(x, labels))
  }
  at <- matching(x, labels)
  if (length(at) == 1) .subset2(x, at) else part_of(x, at, labels)
}

# A number is a place, as in any list. Loops count in integers, and mean nothing else by them.
fit_at <- function(set, place) {
  label <- label_text(place)
  advice <- paste0("For the one labelled ", label, ", write [[\"", label, "\"]].")
  labelled <- match(label, names(set))
  if (!place %in% seq_along(set)) {
    fail("There are ", length(set), " results. ", if (is.na(labelled)) known_names(set) else advice)
  }
  if (is.double(place) && isTRUE(labelled != place)) {
    caution(paste0("[[", label, "]] is a place, and gave '", names(set)[place], "'. ", advice))
  }
  .subset2(set, place)
}

# The places of the fits that have these labels, which come in the order outcome, arm, group.
matching <- function(set, labels) {
  keys <- attr(set, "about")$keys
  found <- list()
  if (length(labels) %in% seq_along(keys)) {
    choices <- utils::combn(names(keys), length(labels), simplify = FALSE)
    found <- lapply(choices, function(fields) which(Reduce(`&`, Map(`==`, keys[fields], labels))))
    in_full <- vapply(choices, identical, TRUE, varying(keys)) & lengths(found) > 0
    found <- unique(found[if (any(in_full)) in_full else lengths(found) > 0])
  }
  if (length(found) != 1) {
    problem <- if (length(found) > 1) "could be an arm or a group" else "is not among the results"
    fail("'", toString(labels), "' ", problem, ". ", known_names(set))
  }
  found[[1]]
}

known_names <- function(set) {
  shown <- toString(paste0("'", utils::head(names(set), 8), "'"))
  paste0("They are ", shown, if (length(set) > 8) " and others: see names()", ".")
}

# Its p-values are still adjusted for the whole. Python writes its summary when that is asked for.
part_of <- function(set, at, labels) {
  about <- attr(set, "about")
  keys <- about$keys[at, , drop = FALSE]
  for (name in c("keys", "table", if (!is.null(about$lines)) "lines")) {
    about[[name]] <- about[[name]][!is.na(owners(about[[name]], keys)), , drop = FALSE]
    rownames(about[[name]]) <- NULL
  }
  about[c("text", "finding", "paper", "html", "call")] <- NULL
  fits <- as.list(set)[at]
  about$notes <- unique(unlist(lapply(fits, `[[`, "notes"), use.names = FALSE))
  new_set(fits, about, attr(set, "request"), c(attr(set, "path"), list(as.list(labels))))
}

# The page of a set of reports is slow to draw, so it comes only with `page`.
described <- function(set, page = FALSE) {
  about <- attr(set, "about")
  if (is.null(about[["text"]])) {
    words <- follow_up(set, describe = TRUE, without_page = !page)
    words$table <- NULL
    about[names(words)] <- words
  }
  about
}

# The rows that the print, the plot and the table for a paper show.
set_lines <- function(set) {
  lines <- attr(set, "about")$lines
  if (NROW(lines) == 0) {
    fail(
      "These results have no estimates to set side by side. See summary() or as.data.frame(), or ",
      "take one of them, as in results[[", deparse1(names(set)[1]), "]]."
    )
  }
  lines
}
