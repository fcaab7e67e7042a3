# What every result has, whatever the analysis and whichever version saved it.

every_result <- function(df) {
  df$arm <- c("none", "A", "B")[df$school %/% 3 %% 3 + 1]
  y <- infections ~ treat
  of_arms <- function(analysis, ...) analysis(infections ~ arm, df, ..., control = "none")
  made$results <- if (!is.null(made$results)) made$results else suppressWarnings(list(
    bound = bound(y, df, knn(6, 3), method = "guarded"),
    contrast = contrast(infections > 9 ~ treat, df),
    effects = exposure_effects(y, df, knn(6, 4)),
    scan = scan(y, df, knn_grid(c(3, 6), 2)),
    links = randomization_test(y, df, knn(6), method = "links"),
    report = report(y, df, knn(6, 3), reps = 19),
    unbounded = report(y, df, reps = 19, bound = FALSE),
    set = exposure_effects(cbind(infections, baseline) ~ arm, df, control = "none"),
    bounds = of_arms(bound, method = "guarded"),
    reports = of_arms(report, reps = 19, bound = FALSE),
    test = randomization_test(y, df, reps = 19),
    tests = of_arms(randomization_test, reps = 19),
    simulation = simulate_coverage(y, df, knn(4, 2), reps = 3, rng = 1),
    simulations = of_arms(simulate_coverage, knn(3, 2), scenarios = "no_effect", reps = 2, rng = 1),
    plan = plan_experiment(enrolled ~ 1, df, bernoulli(0.5), knn(4, 2), -0.2, 0, reps = 3, rng = 1)
  ))
}

saved_results <- function() {
  files <- paste0("released-", c("0.1.0", "0.2.0", "0.3.0", "sets-0.3.0"), ".rds")
  do.call(c, lapply(stats::setNames(testthat::test_path(files), files), readRDS))
}

knitted <- function(fit, chunk = c("```{r, echo = FALSE}", "fit", "```")) {
  knitr::knit(text = chunk, quiet = TRUE, envir = environment())
}

test_that("every result prints, tidies, plots and knits", {
  results <- c(every_result(schools_with_zones()), saved_results())
  withr::local_pdf(NULL)
  for (name in names(results)) {
    x <- results[[name]]
    expect_output(print(x), label = name)
    expect_output(print(summary(x)), label = name)
    expect_gt(nrow(tidy(x)), 0, label = name)
    expect_identical(nrow(glance(x)), 1L, label = name)
    expect_true(all(nobs(x) > 0), label = name)
    expect_silent(plot(x))
    drawn <- expect_silent(ggplot2::ggplot_build(ggplot2::autoplot(x)))
    expect_gt(max(vapply(drawn$data, nrow, 0L)), 0, label = name)
    expect_match(knitted(x), "\n\\|:-+\\|.*-:\\|\n", label = name)
  }
})

test_that("a result with estimates has the same ones in every method", {
  results <- every_result(schools_with_zones())
  for (name in names(results)[1:10]) {
    x <- results[[name]]
    ends <- confint(x, level = 0.8)
    expect_identical(nrow(ends), length(coef(x)), label = name)
    expect_true(all(ends %in% unlist(tidy(x, conf.level = 0.8))), label = name)
    cells <- suppressWarnings(as.numeric(strsplit(knitted(x), "|", fixed = TRUE)[[1]]))
    for (estimate in coef(x)) {
      expect_lt(min(abs(cells / estimate - 1), na.rm = TRUE), 0.005, label = name)
    }
  }
  drawn <- ggplot2::ggplot_build(ggplot2::autoplot(results$effects))$data
  expect_equal(cbind(drawn[[2]]$xmin, drawn[[2]]$xmax), unname(confint(results$effects)))
  expect_equal(drawn[[4]]$x, unname(coef(results$effects)))
  expect_identical(drawn[[1]]$xintercept, 0)
  expect_length(null_values(results$bound), 0)
  expect_identical(rounded(c(1002.341, 0.12345), 3, c(0.12, 1)), c("1002.341", "0.123"))
})

test_that("a label stays text in a knitted document", {
  df <- schools_with_zones()
  labels <- c("none", "<b>x</b> | *y*", "$5_a & \\input{z}\n[1](b)")
  df$arm <- labels[df$zone + 1]
  fit <- exposure_effects(infections ~ arm, df, control = "none")
  markdown <- knitted(fit)
  expect_no_match(markdown, "[<>*$\\\\{[]")
  expect_match(markdown, "&#60;b&#62;x&#60;&#47;b&#62; &#124; &#42;y&#42;", fixed = TRUE)
  html <- knitted(fit, c("<!--begin.rcode echo = FALSE", "fit", "end.rcode-->"))
  expect_match(html, "<table.*&#60;b&#62;x")
  expect_no_match(html, "<b>", fixed = TRUE)
  latex <- knitted(fit, c("<<echo = FALSE>>=", "fit", "@"))
  expect_match(latex, "\\$5\\_a \\& \\textbackslash{}input\\{z\\} {[}1{]}(b)", fixed = TRUE)
  expect_match(knitted(fit, "Thus: `r fit`"), "^Thus: Of 2 comparisons")
})

test_that("text that looks like Python is left alone", {
  df <- schools_with_zones()
  labels <- c("none", "effects()", "x=None")
  df$arm <- labels[df$zone + 1]
  df$`plan()=True` <- replace(df$infections, 1:9, NA)
  fit <- quietly(exposure_effects(`plan()=True` ~ arm, df, control = "none", missing = "drop"))
  expect_setequal(names(fit), labels[-1])
  for (label in labels[-1]) {
    expect_match(fit[[label]]$finding, paste0("on plan()=True, of '", label), fixed = TRUE)
  }
  expect_no_match(c(fit$text, fit$notes), "x=NULL|=TRUE|plan_experiment")
  expect_match(fit$text, "Arms: +effects\\(\\), x=None")
  expect_match(fit$notes, "in bound() and exposure_effects()", fixed = TRUE)
  expect_refused(exposure_effects(infections ~ arm, df, control = "a"), "'x=None'")
})

test_that("every warning has the class of its code, which the fit keeps", {
  df <- schools_with_zones()
  df$lost <- replace(df$infections, 1:9, NA)
  df$sick <- haven::labelled(1 + df$zone %% 2, c(Yes = 1, No = 2))
  classes <- function(code) class(tryCatch(code, warning = identity))
  check <- function(code, ...) {
    wanted <- c(paste0("causalbound_", code), "causalbound_warning", "warning", "condition")
    expect_identical(classes(exposure_effects(...)), wanted)
    fit <- quietly(exposure_effects(...))
    expect_length(fit$note_codes, length(fit$notes))
    expect_true(code %in% fit$note_codes, label = code)
    fit
  }
  check("dropped_outcomes", lost ~ treat, df, missing = "drop")
  summed <- check("outcome_sum", infections + baseline ~ treat, df)
  line <- abs(outer(1:200, 1:200, `-`)) == 1
  check("unlabelled_matrix", infections ~ treat, df, network(line, id = school))
  dimnames(line) <- list(1:200, 1:200)
  check("ids_as_positions", infections ~ treat, transform(df, school = 200:1), network(line))
  expect_warning(exposure_effects(sick ~ treat, df), class = "causalbound_value_labels")
  set <- quietly(exposure_effects(cbind(lost, baseline) ~ treat, df, by = zone, missing = "drop"))
  expect_true("dropped_outcomes" %in% set$note_codes)
  expect_length(set[["lost"]]$note_codes, length(set[["lost"]]$notes))
  zones <- exposure_effects(lat ~ treat, df, by = zone)
  expect_warning(zones[[2]], class = "causalbound_place_or_label")
  best <- every_result(schools_with_zones())$scan$best
  expect_warning(confint(best, level = 0.8), class = "causalbound_scan_uncorrected")

  # A request that an earlier version saved has its doubts as bare text.
  request <- as.list(attr(summed, "request"))
  request$arguments$data$note_codes <- NULL
  expect_warning(again <- ask_python(request), "one sum", class = "causalbound_from_r")
  expect_identical(again$notes, summed$notes)
})

test_that("R works out an interval only where the term says that it is Student's", {
  df <- transform(schools_with_zones(), took = treat * (school %% 4 > 0))
  fit <- every_result(df)$effects
  asked <- function(fit) t(matrix(follow_up(fit, alpha = 1 - 0.8), 2))
  wanted <- asked(fit)
  compliers <- exposure_effects(infections ~ treat, df, received = took)
  expect_identical(compliers$term_table$kind, c("direct", "complier"))
  expect_identical(compliers$term_table$is_student, c(TRUE, FALSE))
  compliers$table$term <- compliers$term_table$label <- c("a", "b")
  expect_identical(unname(confint(compliers, level = 0.8)), asked(compliers))
  other <- fit
  other$term_table[c("is_student", "std_error")] <- list(FALSE, 0)
  expect_identical(unname(confint(other, level = 0.8)), wanted)
  withr::local_options(causalbound.python = "/no/such/python")
  fit$table$term <- fit$term_table$label <- paste("complier", 1:4)
  expect_equal(unname(confint(fit, level = 0.8)), wanted)
})

test_that("a fit with no terms is given those that a new one has", {
  df <- schools_with_zones()
  leaves <- function(x) {
    if (inherits(x, c("causalbound_set", "causalbound_report", "causalbound_scan"))) {
      parts <- if (inherits(x, "causalbound_report")) report_layers(x) else x$results
      return(do.call(c, lapply(if (is.null(parts)) as.list(x) else parts, leaves)))
    }
    if (!is_rehearsal(x)) list(x)
  }
  for (fit in do.call(c, lapply(c(every_result(df), third_fits(df)), leaves))) {
    columns <- c("label", "null", "is_student")
    if (inherits(fit, "causalbound_effects")) {
      columns <- c(columns, "estimate", "std_error", "df")
    }
    expect_equal(migrated_terms(fit)[columns], fit$term_table[columns])
  }
  expect_null(unlist(lapply(do.call(c, lapply(saved_results(), leaves)), `[[`, "term_table")))
})

test_that("effects have a covariance and a test of any sum, saved or new", {
  results <- every_result(schools_with_zones())
  saved <- saved_results()
  fits <- list(
    results$effects, saved$`released-0.2.0.rds.effects`, saved$`released-0.3.0.rds.report`$effects
  )
  for (fit in fits) {
    covariance <- vcov(fit)
    expect_equal(sqrt(diag(covariance)), stats::setNames(tidy(fit)$std.error, names(coef(fit))))
    sum <- quietly(t_test(fit, "total - direct"))
    weights <- (names(coef(fit)) == "total") - (names(coef(fit)) == "direct")
    expect_equal(sum$estimate, c(weights %*% coef(fit)))
    expect_equal(sum$std_error^2, c(weights %*% covariance %*% weights))
    expect_equal(sum$upper, sum$estimate + stats::qt(0.975, sum$df) * sum$std_error)
  }
  member <- saved$`released-sets-0.3.0.rds.part`[[2L]]
  expect_equal(c(vcov(member)), tidy(member)$std.error^2)
  expect_equal(t_test(member, "direct")$pvalue, tidy(member)$p.value)
  expect_refused(vcov(results$set), "Pass one, as in fit[[")
  expect_refused(vcov(results$bound), "exposure_effects()")
  expect_refused(t_test(results$effects, c(1, -1)), "total - direct")
  expect_error(t_test(results$effects, "totl"), "total", class = "causalbound_error")
})
