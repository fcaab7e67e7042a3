# The results for several arms, outcomes or subgroups: a named list of fits. What is about all of
# them is in the attribute "about".

as_set <- function(value, request, rows, path) {
  fits <- lapply(seq_along(value$members), function(k) {
    as_fit(value$members[[k]], request, rows, c(path, k))
  })
  value$members <- NULL
  tables <- c("keys", "table", "lines")
  value[tables] <- lapply(value[tables], as_table)
  value$owners <- lapply(value$owners, as.integer)
  new_set(fits, value, request, path)
}

new_set <- function(fits, about, request, path) {
  names(fits) <- fit_names(about$keys)
  structure(fits, about = about, request = request, path = path, class = "causalbound_set")
}

# Each fit gets the formula of its own outcome.
with_call <- function(set, call, formula, outcomes) {
  about <- attr(set, "about")
  about[c("call", "formula")] <- list(call, formula)
  fits <- Map(function(fit, outcome) {
    fit$formula <- formula
    fit$formula[[2]] <- outcomes[[outcome]]
    fit
  }, as.list(set), match(about$keys$outcome, unique(about$keys$outcome)))
  new_set(fits, about, attr(set, "request"), attr(set, "path"))
}

varying <- function(keys) {
  names(Filter(function(labels) length(unique(labels)) > 1, keys))
}

pasted <- function(columns) {
  do.call(paste, c(unname(as.list(columns)), sep = ", "))
}

# For each row of a table, the first row of another that agrees with it in every column.
match_rows <- function(rows, among) {
  places <- function(table) pasted(Map(match, table[names(among)], among))
  match(places(rows), places(among))
}

# Each row's labels as one name, for display. They are quoted where commas would make different
# rows read alike, or read as one of `taken`.
row_names <- function(labels, taken = NULL) {
  text <- pasted(labels)
  unclear <- text %in% c(taken, text[match_rows(labels, labels) != match(text, text)])
  quoted <- lapply(labels, function(x) paste0("'", gsub("'", "''", x, fixed = TRUE), "'"))
  replace(text, unclear, pasted(quoted)[unclear])
}

fit_names <- function(keys) {
  fields <- varying(keys)
  row_names(keys[fields], taken = if (length(fields) > 1) unlist(keys))
}

# A set saved by version 0.3.0 may have one name for two fits.
names.causalbound_set <- function(x) {
  keys <- attr(x, "about")$keys
  stored <- attr(x, "names")
  if (identical(stored, pasted(keys[varying(keys)]))) fit_names(keys) else stored
}

# For each row of the set's "table" or "lines", the place of its fit.
owners <- function(about, name) {
  if (!is.null(about[["owners"]])) {
    return(about[["owners"]][[name]])
  }
  # Version 0.3.0 saved no places. Its rows are in the order of the fits, and its lines have the
  # labels as they are printed.
  keys <- about$keys
  if (NROW(about[[name]]) == 0) {
    return(integer())
  }
  labels <- about[[name]][names(keys)]
  first <- match_rows(labels, labels)
  if (length(unique(first)) == nrow(keys)) {
    return(match(first, unique(first)))
  }
  if (!all(labels$arm %in% keys$arm)) {
    labels$arm <- sub("^arm ", "", labels$arm)
  }
  match_rows(labels, keys)
}

# The adjusted p-value of each term, in the fit at each place.
adjusted_p <- function(set, places, terms) {
  about <- attr(set, "about")
  # A part of a set that version 0.3.0 saved may have lost its lines.
  name <- if (NROW(about$lines) > 0) "lines" else "table"
  rows <- about[[name]]
  if (is.null(rows[["pvalue_adjusted"]]) || !is.null(rows[["layer"]])) {
    return(rep(NA_real_, length(places)))
  }
  known <- list(place = owners(about, name), term = rows$term)
  rows$pvalue_adjusted[match_rows(list(place = places, term = terms), known)]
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
    return(.subset2(x, match(name, names(x))))
  }
  in_words <- name %in% c("text", "finding", "html")
  about <- if (in_words) described(x, page = name == "html") else attr(x, "about")
  about[[name]]
}

`[[.causalbound_set` <- function(x, i, ..., exact = TRUE) {
  if (...length() == 0 && is.numeric(i) && length(i) == 1) {
    return(fit_at(x, i))
  }
  given <- do.call(c, lapply(list(i, ...), function(x) unname(as.list(as_label(x)))))
  if (length(given) == 1 && printed(given[[1]]) %in% names(x)) {
    return(.subset2(x, match(printed(given[[1]]), names(x))))
  }
  at <- matching(x, given)
  if (length(at) == 1) .subset2(x, at) else part_of(x, at)
}

# A number is a place, as in any list. Loops count in integers, and mean nothing else by them.
fit_at <- function(set, place) {
  label <- printed(place)
  advice <- paste0("For the one labelled ", label, ", write [[\"", label, "\"]].")
  labelled <- match(label, names(set))
  if (!place %in% seq_along(set)) {
    fail("There are ", length(set), " results. ", if (is.na(labelled)) known_names(set) else advice)
  }
  if (is.double(place) && isTRUE(labelled != place)) {
    caution(
      "place_or_label",
      paste0("[[", label, "]] is a place, and gave '", names(set)[place], "'. ", advice)
    )
  }
  .subset2(set, place)
}

# The places of the fits that have these labels, which come in the order outcome, arm, group.
matching <- function(set, given) {
  keys <- attr(set, "about")$keys
  labels <- vapply(given, printed, "")
  # A label as the set prints it needs no Python, so a saved set can be taken apart without.
  unseen <- !labels %in% unlist(keys)
  has_label <- function(column, k) {
    if (!unseen[k] || !python_available()) {
      return(column == labels[k])
    }
    column %in% unique(column)[match_labels(given[[k]], unique(column))]
  }
  found <- list()
  if (length(labels) %in% seq_along(keys)) {
    choices <- utils::combn(names(keys), length(labels), simplify = FALSE)
    found <- lapply(choices, function(fields) {
      which(Reduce(`&`, Map(has_label, keys[fields], seq_along(fields))))
    })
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
part_of <- function(set, at) {
  about <- attr(set, "about")
  places <- list(keys = seq_along(set), table = owners(about, "table"))
  places$lines <- if (!is.null(about$lines)) owners(about, "lines")
  for (name in names(places)) {
    about[[name]] <- about[[name]][places[[name]] %in% at, , drop = FALSE]
    rownames(about[[name]]) <- NULL
  }
  about$owners <- lapply(places[-1], function(place) match(place[place %in% at], at))
  about[c("text", "finding", "paper", "html", "call")] <- NULL
  fits <- as.list(set)[at]
  notes <- unlist(lapply(fits, `[[`, "notes"), use.names = FALSE)
  about$notes <- unique(notes)
  about$note_codes <- unlist(lapply(unname(fits), `[[`, "note_codes"))[!duplicated(notes)]
  new_set(fits, about, attr(set, "request"), c(attr(set, "path"), list(list(members = at))))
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
