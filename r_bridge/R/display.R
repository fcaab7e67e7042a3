# Any result as one table: for print() of a set, for a knitted document, and for autoplot().

number_columns <- c(
  "estimate", "estimate_low", "estimate_high", "std_error", "lower", "upper", "pvalue",
  "pvalue_adjusted", "pvalue_links", "coverage", "median_margin", "true_effect", "power_effect",
  "certified_effect", "certified", "power_total", "power_spillover"
)

# The columns that name the rows, which are text, and then the main numbers.
shown_rows <- function(x) {
  about <- attr(x, "about")
  if (inherits(x, "causalbound_set") && NROW(about$lines) == 0) {
    return(stacked(lapply(x, shown_rows), "result"))
  }
  if (inherits(x, "causalbound_report")) {
    return(stacked(lapply(report_layers(x), shown_rows), "layer"))
  }
  labels <- switch(class(x)[1],
    causalbound_set = c(varying(about$keys), "term"),
    causalbound_scan = c("exposure", "term"),
    causalbound_simulation = c("scenario", "exposure"),
    causalbound_plan = c("design", "exposure"),
    "term"
  )
  table <- if (is.null(about)) x$table else about$lines
  numbers <- table[intersect(number_columns, names(table))]
  rows <- cbind(table[labels], Filter(function(column) !all(is.na(column)), numbers))
  if (!is.null(rows[["lower"]])) {
    # A test has no alpha of its own.
    rows$confidence <- 1 - c(if (is.null(about)) x[["alpha"]] else about$alpha, 0.05)[1]
  }
  rows
}

# Tables one under the other, with their names in a first column, and NA where one has none.
stacked <- function(tables, name) {
  columns <- unique(unlist(lapply(tables, names)))
  numbers <- intersect(c(number_columns, "confidence"), columns)
  filled <- Map(function(table, label) {
    table[setdiff(columns, names(table))] <- list(rep(NA, nrow(table)))
    table[[name]] <- rep(label, nrow(table))
    table[c(name, setdiff(columns, numbers), numbers)]
  }, tables, names(tables))
  do.call(rbind, c(unname(filled), make.row.names = FALSE))
}

# knitr's knit_print(): the table, the finding and the notes.
as_knitted <- function(x, ..., inline = FALSE, digits = 3) {
  format <- switch(c(knitr::opts_knit$get("out.format"), "markdown")[1],
    latex = , sweave = , listings = "latex", html = "html", "pipe"
  )
  words <- if (inherits(x, "causalbound_set")) described(x) else x
  paragraphs <- escaped(c(words$finding, if (!inline) words$notes), format)
  if (inline) {
    return(knitr::asis_output(paragraphs))
  }
  rows <- shown_rows(x)
  is_number <- vapply(rows, is.numeric, TRUE)
  cells <- Map(function(column, name) {
    error <- if (grepl("^(estimate|lower|upper)", name)) rows[["std_error"]]
    text <- if (is.numeric(column)) rounded(column, digits, error) else escaped(column, format)
    replace(text, is.na(column), "")
  }, rows, names(rows))
  table <- knitr::kable(
    list2DF(cells), format,
    col.names = chartr("_", " ", names(rows)), align = ifelse(is_number, "r", "l"), escape = FALSE
  )
  if (format == "html") {
    paragraphs <- paste0("<p>", paragraphs, "</p>")
  }
  knitr::asis_output(paste(c("", paste(table, collapse = "\n"), paragraphs, ""), collapse = "\n\n"))
}

# A number that is large beside its standard error gets more digits.
rounded <- function(x, digits, error = NULL) {
  more <- floor(log10(abs(x))) - floor(log10(if (is.null(error)) abs(x) else error))
  digits <- pmin(digits + ifelse(is.finite(more) & more > 0, more, 0), 10)
  vapply(seq_along(x), function(k) format(x[k], digits = digits[k]), "")
}

# Text that no markup can be read into. Markdown takes HTML's numbered characters, whatever it is
# turned into, whereas a backslash before a bracket would begin a formula.
escaped <- function(text, format) {
  text <- gsub("[[:space:]]+", " ", ifelse(is.na(text), "", text))
  # Outside LaTeX, that is all of ASCII's punctuation but commas, periods and the percent sign.
  signs <- if (format == "latex") "[][\\\\{}$&#^_~%<>|]" else "[!-$&-+/:-@[-`{-~-]"
  found <- gregexpr(signs, text, perl = TRUE)
  regmatches(text, found) <- lapply(regmatches(text, found), function(signs) {
    if (format != "latex") {
      return(sprintf("&#%d;", vapply(signs, utf8ToInt, 0L)))
    }
    ifelse(signs %in% names(latex_signs), latex_signs[signs], paste0("\\", signs))
  })
  text
}

latex_signs <- c(
  "\\" = "\\textbackslash{}", "^" = "\\textasciicircum{}", "~" = "\\textasciitilde{}",
  "<" = "\\textless{}", ">" = "\\textgreater{}", "|" = "\\textbar{}", "[" = "{[}", "]" = "{]}"
)

# ggplot2's autoplot().
as_ggplot <- function(object, ...) {
  if (inherits(object, "causalbound_report")) {
    return(as_ggplot(headline(object)))
  }
  if (inherits(object, "causalbound_randomization")) {
    return(null_ggplot(object))
  }
  rows <- shown_rows(object)
  labels <- setdiff(names(Filter(is.character, rows)), "outcome")
  rows$label <- row_names(rows[labels])
  rows$label <- factor(rows$label, rev(unique(rows$label)))
  plot <- if (is.null(rows[["lower"]])) shares_ggplot(rows) else forest_ggplot(rows, object)
  panels <- if (!is.null(rows[["outcome"]])) {
    ggplot2::facet_wrap(~ factor(outcome, unique(outcome)), scales = "free_x")
  }
  plot + panels + ggplot2::labs(y = NULL)
}

forest_ggplot <- function(rows, result) {
  rows[setdiff(c("estimate", "estimate_low", "estimate_high"), names(rows))] <- NA_real_
  ends <- ggplot2::aes(xmin = .data$lower, xmax = .data$upper)
  bracket <- ggplot2::aes(xmin = .data$estimate_low, xmax = .data$estimate_high)
  blue <- colours[["blue"]]
  ggplot2::ggplot(rows, ggplot2::aes(y = .data$label)) +
    ggplot2::geom_vline(xintercept = null_values(result), linetype = 3) +
    ggplot2::geom_linerange(ends, colour = blue, na.rm = TRUE) +
    ggplot2::geom_linerange(bracket, colour = blue, linewidth = 2, na.rm = TRUE) +
    ggplot2::geom_point(ggplot2::aes(x = .data$estimate), colour = blue, na.rm = TRUE) +
    ggplot2::labs(x = paste0("Each with ", 100 * rows$confidence[1], "% confidence"))
}

# What has no interval: coverage, power, or the p-values of a set of tests.
shares_ggplot <- function(rows) {
  wanted <- c("pvalue_adjusted", "coverage", "power_effect", "power_total", "power_spillover")
  measures <- intersect(wanted, names(rows))
  long <- rows[rep(seq_len(nrow(rows)), length(measures)), , drop = FALSE]
  long$measure <- rep(chartr("_", " ", measures), each = nrow(rows))
  long$value <- as.numeric(unlist(rows[measures]))
  look <- ggplot2::aes(.data$value, .data$label, colour = .data$measure, shape = .data$measure)
  ggplot2::ggplot(long, look) +
    ggplot2::geom_point(position = ggplot2::position_dodge(0.5), na.rm = TRUE) +
    ggplot2::scale_colour_manual(values = unname(colours)) +
    ggplot2::labs(x = NULL, colour = NULL, shape = NULL) +
    ggplot2::expand_limits(x = 0:1)
}

null_ggplot <- function(test) {
  title <- paste0("If there is ", sub("_", " ", test$null), " (p = ", signif(test$pvalue, 3), ")")
  draws <- data.frame(statistic = test$null_distribution, share = null_shares(test))
  ggplot2::ggplot(draws, ggplot2::aes(.data$statistic, weight = .data$share)) +
    ggplot2::geom_histogram(bins = 40, fill = "grey75") +
    ggplot2::geom_vline(xintercept = test$statistic, colour = colours[["red"]]) +
    ggplot2::labs(x = "Statistic", y = "Share of assignments", title = title)
}
